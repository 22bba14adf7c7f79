// What streams cost in requests, on a model chain in virtual time, with default options.
import { describe, expect, it } from "@effect/vitest"
import { Blocks, Logs, Provider } from "@effect-web3/provider"
import { Effect, Fiber, Stream } from "effect"
import { contract, type Emitted, gateway, Network, topic } from "./support/gateway.js"
import { randomFrom } from "./support/modelChain.js"
import { inVirtualTime } from "./support/time.js"

type Traffic = (number: number) => ReadonlyArray<Emitted>

const others: Traffic = (number) => [{ address: contract(900 + (number % 7)) }, { address: contract(999) }]
const traffics: Record<string, Traffic> = {
  "no log at all": () => [],
  "a rare event among others": (number) => [...others(number), ...(number % 97 ? [] : [{ address: contract(0) }])],
  "a rare event and nothing else": (number) => (number % 97 ? [] : [{ address: contract(0) }]),
  "five events in each block": () => Array.from({ length: 5 }, () => ({ address: contract(0) }))
}

/** Follows for a while after a warm-up. Gives the requests of that time, having checked what each stream holds. */
const live = (network: Network, traffic: Traffic, streams: ReadonlyArray<Logs.Options>, seconds: number) => {
  const { calls, layer } = gateway(network)
  const mineFor = (seconds: number) =>
    Effect.replicateEffect(
      Effect.map(Effect.sleep(network.blockMillis), () => network.mineMany(1, traffic)),
      (seconds * 1000) / network.blockMillis
    )
  return Effect.gen(function* () {
    network.mineMany(100, traffic)
    const held = streams.map((): Array<string> => [])
    for (const [at, options] of streams.entries()) {
      yield* Effect.fork(
        Stream.runForEach(Logs.stream(options), ({ log }) => Effect.sync(() => held[at]!.push(log.data)))
      )
    }
    yield* mineFor(24)
    const before = calls.length
    yield* mineFor(seconds)
    const measured = calls.slice(before)
    yield* Effect.sleep("2 seconds")
    for (const [at, options] of streams.entries()) {
      const last = network.head - (options.confirmations === "safe" ? 64 : Number(options.confirmations ?? 0))
      expect(held[at]).toEqual(network.logs(options, Number(options.fromBlock ?? 101), last).map((log) => log.data))
    }
    return measured
  }).pipe(Effect.provide(layer), inVirtualTime)
}

describe("one stream on 250 ms blocks costs at most four requests a second", () => {
  it.each(Object.keys(traffics))("with %s", async (name) => {
    for (const [blooms, options] of [
      ["exact", {}],
      ["full", { fromBlock: 0n }],
      ["full", { confirmations: 10 }]
    ] as const) {
      const calls = await live(new Network(250, blooms), traffics[name]!, [{ address: contract(0), ...options }], 180)
      expect(calls.length / 180).toBeLessThanOrEqual(4)
    }
  })
})

describe.each([250, 2000, 12_000])("on blocks of %i ms, 50 streams cost at most three times one", (blockMillis) => {
  const traffic: Traffic = (number) => [{ address: contract(number % 60), topics: [topic(0), topic(number % 50)] }]
  const kinds: Record<string, (at: number) => Logs.Options> = {
    "by address": (at) => ({ address: contract(at) }),
    "of every kind": (at) => ({
      ...(at % 2 ? { address: contract(at) } : { topics: [topic(0), topic(at)] }),
      confirmations: [0, 3, 12, "safe" as const][at % 4],
      fromBlock: at % 3 ? undefined : BigInt(at)
    })
  }
  it.each(Object.keys(kinds))("%s", async (kind) => {
    const requests = async (length: number) =>
      (
        await live(
          new Network(blockMillis, "full"),
          traffic,
          Array.from({ length }, (_, at) => kinds[kind]!(at)),
          60
        )
      ).length
    expect(await requests(50)).toBeLessThanOrEqual(3 * (await requests(1)))
  })
})

it("streams of blocks and of logs read each header once between them", () => {
  const network = new Network(250)
  const { calls, layer } = gateway(network)
  return Effect.gen(function* () {
    const streams = [Blocks.stream({ toBlock: 40n }), Logs.stream({ toBlock: 40n })] as Array<
      Stream.Stream<unknown, unknown, Provider.Provider>
    >
    const counts = yield* Effect.fork(
      Effect.all(
        Array.from({ length: 20 }, (_, at) => Stream.runCount(streams[at % 2]!)),
        { concurrency: 20 }
      )
    )
    yield* Effect.replicateEffect(
      Effect.map(Effect.sleep(250), () => network.mine([{ address: contract(0) }])),
      40
    )
    expect(new Set(yield* Fiber.join(counts))).toEqual(new Set([40]))
    const numbers = calls.filter(({ method, params }) => method === "eth_getBlockByNumber" && params[0] !== "latest")
    expect(numbers.length).toBeLessThanOrEqual(30)
  }).pipe(Effect.provide(layer), inVirtualTime)
})

it("a consumer that stalls holds up no other, and later reads what it missed", () => {
  const network = new Network(12_000)
  return Effect.gen(function* () {
    const [quick, slow]: [Array<string>, Array<string>] = [[], []]
    const released = yield* Effect.makeLatch()
    const into = (held: Array<string>, gate: Effect.Effect<void>) =>
      Effect.fork(Stream.runForEach(Logs.stream(), ({ log }) => Effect.map(gate, () => held.push(log.data))))
    yield* Effect.all([into(quick, Effect.void), into(slow, released.await)])
    const mine = Effect.map(Effect.sleep("2 seconds"), () => network.mine([{ address: contract(0) }]))
    yield* Effect.andThen(Effect.replicateEffect(mine, 200), Effect.sleep("2 seconds"))
    expect([quick.length, slow.length]).toEqual([200, 0])
    yield* Effect.all([released.open, mine, mine, Effect.sleep("2 seconds")])
    expect([quick, slow]).toEqual([0, 1].map(() => network.logs({}).map((log) => log.data)))
  }).pipe(Effect.provide(gateway(network).layer), inVirtualTime)
})

describe("checking a backfill on an honest node adds at most a fifth", () => {
  const random = randomFrom(1)
  const ours = (count: number) => Array.from({ length: count }, () => ({ address: contract(0) }))
  const histories: Record<string, Traffic> = {
    "an even history": () => ours(1),
    "an uneven one": () => ours(Math.floor(random() * 3)),
    "a sparse one": (number) => (number % 50 === 1 ? ours(1) : []),
    "a rare event among others": traffics["a rare event among others"]!
  }
  it.each(Object.keys(histories))("to %s", async (name) => {
    const [blocks, mostBlocks] = [30_000, 500]
    const network = new Network(12_000, "full")
    network.mineMany(blocks + 100, histories[name])
    const { calls, layer } = gateway(network)
    const stream = Logs.stream({ address: contract(0), fromBlock: 1n, toBlock: BigInt(blocks), maxRange: mostBlocks })
    const expected = network.logs({ address: contract(0) }, 1, blocks)
    expect(await inVirtualTime(Effect.provide(Stream.runCount(stream), layer))).toBe(expected.length)
    // Unchecked: the head, each range, and the header that places a range which does not end in a log.
    const ends = Array.from({ length: blocks / mostBlocks }, (_, at) => (at + 1) * mostBlocks)
    const unchecked =
      1 + ends.length + ends.filter((end) => network.logs({ address: contract(0) }, end, end).length === 0).length
    expect(calls.length).toBeLessThanOrEqual(1.2 * unchecked)
  })
})

it("a busy stretch after 200,000 empty blocks comes in answers of the usual size", async () => {
  const network = new Network(2000)
  network.mineMany(200_000)
  network.mineMany(4000, () => Array.from({ length: 20 }, () => ({ address: contract(0) })))
  let largest = 0
  const program = Effect.gen(function* () {
    const provider = yield* Provider.Provider
    const request: typeof provider.request = (method, params) =>
      Effect.tap(provider.request(method, params), (result) =>
        Effect.sync(() => {
          largest = Math.max(largest, Array.isArray(result) ? result.length : 0)
        })
      )
    const stream = Logs.stream({ address: contract(0), fromBlock: 0n, toBlock: "latest" })
    return yield* Effect.provideService(Stream.runCount(stream), Provider.Provider, { ...provider, request })
  })
  expect(await inVirtualTime(Effect.provide(program, gateway(network).layer))).toBe(80_000)
  expect(largest).toBeGreaterThan(1000)
  expect(largest).toBeLessThanOrEqual(10_240)
})
