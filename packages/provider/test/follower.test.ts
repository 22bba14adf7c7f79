import { describe, expect, it } from "@effect/vitest"
import { Blocks, Checkpoints, Logs, Provider, Source, TransportError } from "@effect-web3/provider"
import { Clock, Effect, Either, FastCheck, Fiber, Logger, LogLevel, Metric, Option, Stream } from "effect"
import { hasShared, readShared } from "~test/needs"
import { hintOf } from "../src/internal/rangeSize.js"
import { Ledger } from "./support/ledger.js"
import { emitter, ModelChain, outage, randomFrom } from "./support/modelChain.js"
import { inVirtualTime } from "./support/time.js"

const reorgDepth = 16

/** Forks, stale nodes, limits, outages and restarts at random; then calm, after which the ledgers must be right. */
const scenario = (seed: number) =>
  Effect.gen(function* () {
    const random = randomFrom(seed)
    const below = (limit: number) => Math.floor(random() * limit)
    const chain = new ModelChain()
    const mine = (count: number) => {
      for (let mined = 0; mined < count; mined++) chain.mine(random() < 0.05 ? 9 : below(3))
    }
    mine(below(80))
    if (random() < 0.5) chain.maxRange = 1 + below(20)
    if (random() < 0.5) chain.maxResults = 3 + below(20)
    chain.hasBlockReceipts = random() < 0.5

    let views = [chain.blocks]
    let trouble = random() * 0.3
    const node = Provider.layerTransport(
      (method, params) =>
        Effect.flatMap(
          Effect.suspend(() => Effect.sleep(below(300))),
          () => {
            if (random() < trouble / 2) return outage(method)
            return chain.answer(method, params, random() < trouble ? views[below(views.length)] : chain.blocks)
          }
        ),
      { retry: false }
    )

    const confirmations = ([0, 0, 0, 2, "safe", 20] as const)[below(6)]!
    const from = below(chain.blocks.length + 3)
    const options = { fromBlock: BigInt(from), confirmations, reorgDepth, concurrency: 1 + below(4) }
    const [logs, blocks] = [new Ledger<string>(), new Ledger<string>()]
    const consumers = Effect.all(
      [
        Checkpoints.consume("logs", Logs.stream({ ...options, address: emitter }), (events) =>
          Effect.sync(() => events.map(({ _tag, log }) => logs.apply(_tag, log.data)))
        ).pipe(Effect.retry({ while: (error) => error._tag === "TransportError" })),
        Checkpoints.consume("blocks", Blocks.stream(options), (events) =>
          Effect.sync(() => events.map(({ _tag, block }) => blocks.apply(_tag, block.hash)))
        ).pipe(Effect.retry({ while: (error) => error._tag === "TransportError" }))
      ],
      { concurrency: 2 }
    ).pipe(Effect.provide(node))

    let running = yield* Effect.fork(consumers)
    let highest = chain.blocks.length
    for (let round = 0; round < 25; round++) {
      const isDown = random() < 0.1
      if (isDown) yield* Fiber.interrupt(running)
      if (random() < 0.4) chain.rollback(Math.min(1 + below(8), chain.blocks.length - (highest - 8)))
      mine(random() < 0.05 ? 30 : below(4))
      highest = Math.max(highest, chain.blocks.length)
      // Stale nodes may be on another fork, and are within reorgDepth of the highest head.
      const settled = highest - 1 - reorgDepth
      views = [...views, chain.blocks].slice(-4).filter((view) => view[settled] === chain.blocks[settled])
      if (isDown) running = yield* Effect.fork(consumers)
      yield* Effect.raceFirst(Effect.sleep(below(3000)), Fiber.join(running))
    }

    trouble = 0
    // A stream that stays below the head learns of a stale answer with the next block.
    mine(highest - chain.blocks.length + (confirmations === 0 ? 0 : 1))
    const last = chain.blocks.length - 1 - (confirmations === "safe" ? 3 : confirmations)
    const to = Math.max(last, confirmations === "safe" ? 0 : -1)
    const hashes = chain.blocks.slice(from, to + 1).map((block) => block.hash)
    const isRight = () => `${logs.held}|${blocks.held}` === `${chain.expected(from, to)}|${hashes}`
    for (let waited = 0; waited < 100 && (waited < 2 || !isRight()); waited++) {
      yield* Effect.raceFirst(Effect.sleep("5 seconds"), Fiber.join(running))
    }
    expect(logs.held).toEqual(chain.expected(from, to))
    expect(blocks.held).toEqual(hashes)
    return logs.removals
  }).pipe(Effect.provide(Checkpoints.layerMemory))

it("holds exactly the canonical chain, whatever the forks, lag, limits and restarts", async () => {
  let removals = 0
  await FastCheck.assert(
    FastCheck.asyncProperty(FastCheck.noShrink(FastCheck.nat()), async (seed) => {
      removals += await inVirtualTime(scenario(seed))
    }),
    { seed: 1, numRuns: Number(process.env.FOLLOWER_RUNS ?? 40) }
  )
  expect(removals).toBeGreaterThan(50)
}, 3_600_000)

const onModel =
  <E>(
    blocks: number,
    test: (chain: ModelChain) => Effect.Effect<unknown, E, Provider.Provider | Checkpoints.Checkpoints>
  ) =>
  () => {
    const chain = new ModelChain()
    chain.mineMany(blocks)
    return inVirtualTime(test(chain).pipe(Effect.asVoid, Effect.provide([chain.layer(), Checkpoints.layerMemory])))
  }

const dataOf = <E, R>(stream: Stream.Stream<Logs.Event, E, R>) =>
  Effect.map(Stream.runCollect(stream), (events) => [...events].map(({ log }) => log.data))

const count = (chain: ModelChain, method: string) => chain.calls.filter((name) => name === method).length

describe("a stream", () => {
  it(
    "ends with toBlock, also when that is still to be mined",
    onModel(100, (chain) =>
      Effect.gen(function* () {
        const fiber = yield* Effect.fork(dataOf(Logs.stream({ address: emitter, fromBlock: 10n, toBlock: 103n })))
        yield* Effect.sleep("5 seconds")
        chain.mineMany(10)
        expect(yield* fiber).toEqual(chain.expected(10, 103))
        const tagged = Logs.stream({ address: emitter, fromBlock: "finalized", toBlock: "latest" })
        expect(yield* dataOf(tagged)).toEqual(chain.expected(104))
        expect(yield* dataOf(Logs.stream({ fromBlock: 5n, toBlock: 4n }))).toEqual([])
      })
    )
  )

  it(
    "starts at the next block, and a checkpoint remembers which that was",
    onModel(5, (chain) =>
      Effect.gen(function* () {
        const seen: Array<string> = []
        const consume = Checkpoints.consume("c", Logs.stream({ address: emitter }), (events) =>
          Effect.sync(() => seen.push(...events.map(({ log }) => log.data)))
        ).pipe(Effect.timeoutOption("5 seconds"))
        yield* consume
        chain.mineMany(3)
        yield* consume
        expect(seen).toEqual(chain.expected(6))
      })
    )
  )

  it(
    "takes a lower head for lag",
    onModel(10, (chain) =>
      Effect.gen(function* () {
        const fiber = yield* Effect.fork(dataOf(Logs.stream({ address: emitter, fromBlock: 0n, toBlock: 11n })))
        yield* Effect.sleep("5 seconds")
        const whole = chain.blocks
        chain.rollback(4)
        yield* Effect.sleep("30 seconds")
        chain.blocks = whole
        chain.mine()
        expect(yield* fiber).toEqual(chain.expected())
      })
    )
  )

  it.each([
    [8, "survives"],
    [9, "ReorgTooDeep"]
  ])("that remembers 8 blocks meets a reorg of %i: %s", (depth, outcome) =>
    onModel(30, (chain) =>
      Effect.gen(function* () {
        const stream = Logs.stream({ address: emitter, fromBlock: 0n, toBlock: 31n, reorgDepth: 8 })
        const fiber = yield* Effect.fork(Stream.runDrain(stream))
        yield* Effect.sleep("5 seconds")
        chain.rollback(depth)
        chain.mineMany(depth + 1)
        expect(yield* Effect.match(fiber, { onSuccess: () => "survives", onFailure: (e) => e._tag })).toBe(outcome)
      })
    )()
  )

  it(
    "reads no further ahead of a slow consumer than its concurrency",
    onModel(1000, (chain) =>
      Effect.gen(function* () {
        const stream = Logs.stream({ address: emitter, fromBlock: 1n, maxRange: 10, concurrency: 3 })
        yield* Effect.fork(Stream.runForEach(stream, ({ log }) => (log.blockNumber > 10n ? Effect.never : Effect.void)))
        yield* Effect.sleep("1 minute")
        expect(chain.furthestLogs).toBeGreaterThan(30)
        expect(chain.furthestLogs).toBeLessThanOrEqual(40)
      })
    )
  )

  it("does not trust a range from a node that is far behind", async () => {
    const chain = new ModelChain()
    chain.mineMany(300)
    let staleAnswers = 6
    const node = Provider.layerTransport((method, params: any) =>
      Effect.suspend(() =>
        chain.answer(
          method,
          params,
          params[0] !== "latest" && staleAnswers-- > 0 ? chain.blocks.slice(0, 20) : undefined
        )
      )
    )
    const stream = Logs.stream({ address: emitter, fromBlock: 0n, toBlock: 200n })
    expect(await inVirtualTime(Effect.provide(dataOf(stream), node))).toEqual(chain.expected(0, 200))
  })

  it(
    "reports its progress to a callback and to metrics",
    onModel(300, () =>
      Effect.gen(function* () {
        const seen: Array<Source.Progress> = []
        const onProgress = (progress: Source.Progress) => Effect.sync(() => void seen.push(progress))
        yield* Stream.runDrain(
          Logs.stream({ address: emitter, fromBlock: 1n, toBlock: 200n, maxRange: 100, onProgress })
        )
        expect(seen).toEqual([
          { blockNumber: 100n, target: 200n },
          { blockNumber: 200n, target: 200n }
        ])
        const events = Metric.counter("web3_stream_events_total", { incremental: true })
        const tagged = events.pipe(Metric.tagged("stream", "Logs.stream"))
        expect((yield* Metric.value(tagged)).count).toBe(200)
      }).pipe(Effect.tagMetrics("test", "progress"))
    )
  )

  it(
    "logs the progress of a long backfill",
    onModel(300, () =>
      Effect.gen(function* () {
        const lines: Array<unknown> = []
        yield* Stream.runForEach(Blocks.stream({ fromBlock: 1n, toBlock: 48n }), () => Effect.sleep("1 second")).pipe(
          Logger.withMinimumLogLevel(LogLevel.Info),
          Effect.provide(
            Logger.replace(
              Logger.defaultLogger,
              Logger.make(({ message }) => lines.push(String(message)))
            )
          )
        )
        expect(lines).toEqual(["Blocks.stream is at block 32 of 48, with about 16s left"])
      })
    )
  )

  it.each([
    [{ fromBlock: -1n }, /fromBlock/],
    [{ fromBlock: 5 }, /bigint/],
    [{ confirmations: 1.5 }, /confirmations/],
    [{ concurrency: 0 }, /concurrency/],
    [{ maxRange: 0 }, /maxRange/],
    [{ address: ["0x12"] }, /options\.address\[0\]: Expected an address/],
    [{ topics: ["Transfer"] }, /options\.topics\[0\]: Expected 32 bytes/]
  ])("refuses %o", (options, message) =>
    onModel(0, (chain) =>
      Effect.map(Effect.flip(Stream.runDrain(Logs.stream(options as never))), (error) => {
        expect(error).toMatchObject({ reason: "InvalidRequest", message: expect.stringMatching(message) })
        expect(chain.calls).toEqual([])
      })
    )()
  )

  it.each([
    ["pruned history unavailable", "StatePruned"],
    ["Must be authenticated!", "Unauthorized"],
    ["something nobody has seen", "Unknown"]
  ])("ends when the node keeps saying: %s", async (message, kind) => {
    const chain = new ModelChain()
    chain.mineMany(200)
    const node = Provider.layerTransport((method, params) =>
      method === "eth_getLogs" ? Provider.nodeError({ method, message }) : chain.answer(method, params)
    )
    const failure = Effect.flip(Stream.runDrain(Logs.stream({ fromBlock: 0n })))
    expect(await inVirtualTime(Effect.provide(failure, node))).toMatchObject({ kind })
  })

  /** Runs a stream to block 21 of 20. For a while after it has caught up, one method fails. */
  const troubled = (broken: string, error: Provider.ProviderError, seconds: number) => {
    const chain = new ModelChain()
    chain.mineMany(20)
    let isBroken = false
    const node = Provider.layerTransport(
      (method, params) => (isBroken && method === broken ? Effect.fail(error) : chain.answer(method, params)),
      { retry: false }
    )
    const program = Effect.gen(function* () {
      const fiber = yield* Effect.fork(dataOf(Logs.stream({ address: emitter, fromBlock: 0n, toBlock: 21n })))
      yield* Effect.sleep("5 seconds")
      isBroken = true
      chain.mine()
      yield* Effect.sleep(seconds * 1000)
      isBroken = false
      return yield* Effect.match(fiber, { onSuccess: (logs) => logs.length, onFailure: (error) => error.message })
    })
    return inVirtualTime(Effect.provide(program, node))
  }

  it.each(["invalid API key", "daily limit reached"])("that waits for a block ends on: %s", async (message) => {
    const error = Provider.nodeError({ method: "eth_getBlockByNumber", message })
    expect(await troubled("eth_getBlockByNumber", error, 60)).toBe(message)
    expect(await troubled("eth_getBlockByNumber", error, 1.5)).toBe(21)
  })

  it("that waits for a block ends when its Provider is closed", async () => {
    const started = Effect.tap(Effect.forkDaemon(dataOf(Logs.stream())), Effect.sleep("5 seconds"))
    const outlived = Effect.flatMap(Effect.provide(started, new ModelChain().layer()), Fiber.join)
    const failure = await inVirtualTime(Effect.flip(Effect.timeout(outlived, "1 minute")))
    expect(failure).toMatchObject({ reason: "Closed" })
  })

  it("outlasts a gateway's 404, but not for ever", async () => {
    const fields = {
      reason: "Status",
      status: 404,
      method: "eth_getLogs",
      detail: "404",
      mayHaveArrived: true
    } as const
    expect(await troubled("eth_getLogs", new TransportError(fields), 3)).toBe(21)
    expect(await troubled("eth_getLogs", new TransportError(fields), 60)).toBe("eth_getLogs: 404")
  })

  it("outlasts an outage in which a gateway answers everything with an error of its own", async () => {
    const chain = new ModelChain()
    chain.mineMany(1000)
    const node = Provider.layerTransport((method, params) =>
      Effect.flatMap(Clock.currentTimeMillis, (now) =>
        chain.calls.includes("eth_getLogs") && now < 600_000
          ? Provider.nodeError({ method, code: -32603, message: "Internal error" })
          : chain.answer(method, params)
      )
    )
    const backfill = dataOf(Logs.stream({ address: emitter, fromBlock: 0n, toBlock: 1000n }))
    expect(await inVirtualTime(Effect.provide(backfill, node))).toEqual(chain.expected())
  })

  it.each([
    ["upstream is 3 blocks behind", undefined],
    ["too many logs", { from: { toString: 1 }, to: [] }]
  ])("takes no limit from: %s", async (message, data) => {
    const chain = new ModelChain()
    chain.mineMany(1000, 0)
    let refusals = 1
    const node = Provider.layerTransport(
      (method, params) =>
        method === "eth_getLogs" && refusals-- > 0
          ? Provider.nodeError({ method, message, data })
          : chain.answer(method, params),
      { retry: false }
    )
    await inVirtualTime(Effect.provide(dataOf(Logs.stream({ fromBlock: 0n, toBlock: 900n })), node))
    expect(count(chain, "eth_getLogs")).toBeLessThan(20)
  })

  it(
    "warns when it resumes far above the head, as on a chain that was reset",
    onModel(100, (chain) =>
      Effect.gen(function* () {
        const consume = (toBlock?: bigint) =>
          Checkpoints.consume("c", Blocks.stream({ fromBlock: 90n, toBlock }), () => Effect.void)
        yield* consume(100n)
        chain.rollback(100)
        const lines: Array<string> = []
        const logger = Logger.make(({ message }) => lines.push(String(message)))
        yield* Effect.timeoutOption(consume(), "1 minute").pipe(
          Logger.withMinimumLogLevel(LogLevel.Warning),
          Effect.provide(Logger.replace(Logger.defaultLogger, logger))
        )
        expect(lines).toEqual([expect.stringMatching(/has read to block 100, and the node is at block 0/)])
      })
    )
  )

  it(
    "stays resumable when it is decoded and tied to a Provider",
    onModel(6, () =>
      Effect.gen(function* () {
        const provider = yield* Provider.Provider
        const seen: Array<bigint> = []
        const even = (key: string, toBlock: bigint) =>
          Blocks.stream({ fromBlock: 1n, toBlock }).pipe(
            Source.filterMap(key, ({ block }) =>
              Either.right(Option.liftPredicate(block.number, (n) => n % 2n === 0n))
            ),
            Source.provide(provider)
          )
        const consume = (source: Source<bigint, Source.Error, never>) =>
          Checkpoints.consume("c", source, (numbers) => Effect.sync(() => seen.push(...numbers)))
        yield* consume(even("even", 3n))
        yield* consume(even("even", 6n))
        expect(seen).toEqual([2n, 4n, 6n])
        expect(yield* Effect.flip(consume(even("other", 6n)))).toMatchObject({ reason: "FilterChanged" })
        const failing = Source.filterMap(even("even", 6n), "x", () => Either.left("undecodable"))
        expect(yield* Effect.flip(Stream.runDrain(failing))).toBe("undecodable")
      })
    )
  )
})

describe.runIf(hasShared("provider-errors.json"))("the hints of providers", () => {
  it.each(readShared("provider-errors.json").filter((row) => row.kind === "RangeTooLarge"))("$message", (row) => {
    const { fromBlock, maxRange, toBlock } = row.hint ?? {}
    const expected = maxRange ? { most: maxRange } : toBlock ? { here: toBlock - fromBlock + 1 } : {}
    expect(hintOf(Provider.nodeError(row))).toEqual(expected)
  })
})
