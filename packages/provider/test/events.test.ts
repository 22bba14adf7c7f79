import { join } from "node:path"
import { describe, expect, it } from "@effect/vitest"
import { FaultProxy } from "@effect-web3/devnet"
import { Blocks, Checkpoints, Eth, Logs, Provider, Source } from "@effect-web3/provider"
import { Effect, Fiber, Stream } from "effect"
import { tempDirectory } from "~test/databases"
import { needsAnvil, nodeKind } from "~test/node"
import { address, idOf, rig } from "./support/anvil.js"
import { eventually, follow, Ledger } from "./support/ledger.js"
import { hex, word } from "./support/modelChain.js"

const followLogs = (provider: Provider.Provider, options: Logs.Options = {}) =>
  follow(Source.provide(Logs.stream({ address, fromBlock: 0n, ...options }), provider), ({ log }) => idOf(log))

const queryOf = (call: FaultProxy.Call) =>
  call.params[0] as { fromBlock?: string; toBlock?: string; blockHash?: string }

describe.each(["http", "ws", "ipc"] as const)("over %s", (transport) => {
  it.scopedLive("streams go from history into the present, and through reorgs to an equal and a longer chain", () =>
    Effect.gen(function* () {
      if (transport === "ipc") yield* needsAnvil("IPC")
      const ipcPath = join(yield* tempDirectory, "anvil.ipc")
      const { connect, devnet, emit, proxy, reorg, rollback, truth } = yield* rig(
        transport === "ipc" ? { ipcPath } : {}
      )
      yield* Effect.replicateEffect(emit(2), 8)
      const provider = yield* connect({ url: { http: proxy.url, ws: proxy.wsUrl, ipc: ipcPath }[transport] })
      const logs = yield* followLogs(provider, { reorgDepth: 4 })
      const blocks = yield* follow(
        Source.provide(Blocks.stream({ fromBlock: 0n }), provider),
        ({ block }) => block.hash
      )
      const hashes = Effect.flatMap(devnet.request<string>("eth_blockNumber"), (head) =>
        Effect.forEach(Array.from({ length: Number(head) + 1 }), (_, at) =>
          Effect.map(devnet.request<any>("eth_getBlockByNumber", [hex(at), false]), (block) => block.hash)
        )
      )
      const settle = Effect.andThen(logs.reaches(truth), blocks.reaches(hashes))
      yield* Effect.andThen(emit(), settle)
      yield* Effect.andThen(reorg([0, 3]), settle)
      expect([logs.ledger.removals, blocks.ledger.removals]).toEqual([3, 2])
      yield* Effect.all([rollback(2), emit(), emit(), emit(), settle])
      expect([logs.ledger.removals, blocks.ledger.removals]).toEqual([6, 4])
    })
  )
})

describe("every event comes once", () => {
  it.scopedLive.each(["is cut", "is refused", "goes silent", "answers only pings", "loses its pushes"] as const)(
    "when the WebSocket %s",
    (fault) =>
      Effect.gen(function* () {
        const { connect, emit, proxy, truth } = yield* rig()
        const timeout = fault === "answers only pings" ? "1 second" : "1 minute"
        const logs = yield* followLogs(yield* connect({ url: proxy.wsUrl, timeout, pingInterval: 200 }))
        yield* Effect.andThen(emit(), logs.reaches(truth))
        if (fault === "loses its pushes") yield* proxy.tamperPushes(() => [])
        yield* Effect.scoped(
          Effect.gen(function* () {
            if (fault === "is cut") yield* proxy.cutAll
            else if (fault === "is refused") yield* proxy.refuse
            else if (fault !== "loses its pushes") yield* proxy.silence({ answerPings: fault === "answers only pings" })
            yield* Effect.replicateEffect(emit(4), 5)
          })
        )
        yield* logs.reaches(truth)
        yield* Effect.andThen(emit(), logs.reaches(truth))
        expect([logs.ledger.held.length, logs.ledger.removals]).toEqual([22, 0])
        if (fault !== "loses its pushes")
          yield* eventually(Effect.map(proxy.count("eth_subscribe"), (count) => count > 1))
      })
  )

  it.scopedLive("with a reorg during the switch from history to the head", () =>
    Effect.gen(function* () {
      const { connect, emit, proxy, reorg, truth } = yield* rig()
      yield* Effect.replicateEffect(emit(), 10)
      const reorged = yield* Effect.makeLatch()
      const reorgOnce = yield* Effect.once(Effect.andThen(reorg([0, 0, 2, 0]), reorged.open))
      yield* proxy.intercept("eth_getLogs", (call) =>
        Effect.tap(call.forward(), () => (queryOf(call).blockHash ? reorgOnce : Effect.void))
      )
      const logs = yield* followLogs(yield* connect(), { reorgDepth: 4, concurrency: 1 })
      yield* Effect.andThen(reorged.await, logs.reaches(truth))
      expect([logs.ledger.held.length, logs.ledger.removals]).toEqual([8, 1])
    })
  )

  const limits: Record<string, (from: number, blocks: number, logs: number) => string | false> = {
    "a range": (_, blocks) => blocks > 7 && "block range is too wide",
    "a stated range": (_, blocks) => blocks > 7 && "exceed maximum block range: 7",
    results: (_, __, logs) => logs > 5 && "logs matched by query exceeds limit of 5",
    "results, with a hint": (from, _, logs) =>
      logs > 5 && `query returned more than 5 results. Try with this block range [${hex(from)}, ${hex(from + 1)}].`,
    "words that nobody has listed": (_, blocks) => blocks > 7 && "nope"
  }
  it.scopedLive.each(Object.keys(limits))("when eth_getLogs is limited by %s", (name) =>
    Effect.gen(function* () {
      const { connect, devnet, emit, proxy, truth } = yield* rig()
      yield* Effect.andThen(Effect.replicateEffect(emit(2), 10), devnet.mine(20))
      let refusals = 0
      yield* proxy.intercept("eth_getLogs", (call) =>
        Effect.tap(call.forward<Array<unknown>>(), (logs) => {
          const [from, to] = [Number(queryOf(call).fromBlock), Number(queryOf(call).toBlock)]
          const message = limits[name]!(from, to - from + 1, logs.length)
          return message
            ? Effect.andThen(
                Effect.sync(() => refusals++),
                FaultProxy.error({ message })
              )
            : Effect.void
        })
      )
      yield* (yield* followLogs(yield* connect(), { reorgDepth: 2 })).reaches(truth)
      expect(refusals).toBeGreaterThan(0)
      expect(refusals).toBeLessThanOrEqual(/stated|hint/.test(name) ? 1 : 7)
    })
  )

  it.scopedLive("when one block alone is over the limit: by its receipts, or else a typed error", () =>
    Effect.gen(function* () {
      const { connect, emit, proxy, truth } = yield* rig()
      yield* Effect.forEach([1, 9, 1, 1, 9], emit)
      const tooMany = FaultProxy.error({ message: "query returned more than 5 results" })
      yield* proxy.intercept("eth_getLogs", (call) =>
        Effect.tap(call.forward<Array<unknown>>(), (logs) => (logs.length > 5 ? tooMany : Effect.void))
      )
      const read = (options?: Logs.Options) =>
        Effect.flatMap(connect(), (node) => followLogs(node, { reorgDepth: 2, toBlock: "latest", ...options }))
      yield* (yield* read()).reaches(truth)
      // Hardhat has no eth_getBlockReceipts.
      expect(yield* proxy.count("eth_getTransactionReceipt")).toBe(nodeKind === "anvil" ? 0 : 2)

      const missing = () => FaultProxy.error({ code: -32601, message: "Method not found" })
      yield* proxy.intercept("eth_getBlockReceipts", missing)
      yield* (yield* read()).reaches(truth)
      yield* (yield* read({ topics: [null, [word(2), word(3)]] })).reaches(Effect.map(truth, (all) => all.slice(1, 11)))

      yield* proxy.intercept("eth_getTransactionReceipt", missing)
      expect(yield* Effect.flip((yield* read()).fiber)).toMatchObject({ kind: "MethodNotFound" })
    })
  )

  it.scopedLive.each(["unknown block", "[]"])("when the logs come from a node that lags, and says %s", (says) =>
    Effect.gen(function* () {
      const { connect, emit, proxy, truth } = yield* rig()
      yield* emit()
      const logs = yield* followLogs(yield* connect())
      yield* logs.reaches(truth)
      yield* Effect.scoped(
        Effect.gen(function* () {
          yield* proxy.resetCounts
          yield* proxy.intercept("eth_getBlockReceipts", () => Effect.succeed(null))
          yield* proxy.intercept("eth_getLogs", (call) =>
            queryOf(call).blockHash && says !== "[]" ? FaultProxy.error({ message: says }) : Effect.succeed([])
          )
          yield* Effect.replicateEffect(emit(), 2)
          yield* eventually(Effect.map(proxy.count("eth_getLogs"), (count) => count >= 6))
        })
      )
      yield* logs.reaches(truth)
      expect(logs.ledger.held.length).toBe(3)
    })
  )
})

it.scopedLive.each([
  [2, 6],
  ["safe", 6],
  ["finalized", 4]
] as const)("confirmations of %s hold events back", ([confirmations, ready]) =>
  Effect.gen(function* () {
    if (confirmations !== 2) yield* needsAnvil("finality tags that trail the head")
    const { connect, devnet, emit, reorg, truth } = yield* rig(confirmations === 2 ? {} : { slotsPerEpoch: 2 })
    yield* Effect.replicateEffect(emit(), 8)
    const logs = yield* followLogs(yield* connect(), { confirmations })
    yield* logs.reaches(Effect.map(truth, (all) => all.slice(0, ready)))
    yield* Effect.andThen(reorg([0, 0]), devnet.mine(4))
    yield* logs.reaches(truth)
    expect([logs.ledger.held.length, logs.ledger.removals]).toEqual([6, 0])
  })
)

it.scopedLive("a consumer that was down during a reorg gets the removals, then the rest by ranges", () =>
  Effect.gen(function* () {
    const { connect, emit, reorg, rollback, truth } = yield* rig()
    const ledger = new Ledger<string>()
    const source = Source.provide(
      Logs.stream({ address, fromBlock: 0n, toBlock: "latest", reorgDepth: 4 }),
      yield* connect()
    )
    const consume = Checkpoints.consume("c", source, (events) =>
      Effect.sync(() => events.map(({ _tag, log }) => ledger.apply(_tag, idOf(log))))
    )
    yield* Effect.andThen(Effect.replicateEffect(emit(2), 6), consume)
    yield* Effect.all([rollback(3), Effect.replicateEffect(emit(), 10), consume])
    expect([ledger.held, ledger.removals]).toEqual([yield* truth, 6])
    expect(yield* Effect.flip(Effect.andThen(reorg([0, 0, 0, 0, 0]), consume))).toMatchObject({ _tag: "ReorgTooDeep" })
  }).pipe(Effect.provide(Checkpoints.layerMemory))
)

it.scopedLive("pending transactions, heads, logs and syncing are subscriptions", () =>
  Effect.gen(function* () {
    const { connect, emit, proxy } = yield* rig()
    const provider = yield* connect({ url: proxy.wsUrl })
    let accepted = 0
    yield* proxy.intercept("eth_subscribe", (call) =>
      Effect.tap(call.forward(call.params[0] === "syncing" ? ["newHeads"] : undefined), () => accepted++)
    )
    const first = <A, E>(stream: Stream.Stream<A, E, Provider.Provider>) =>
      Effect.fork(Effect.provideService(Effect.flatten(Stream.runHead(stream)), Provider.Provider, provider))
    const fibers = yield* Effect.all([
      first(Eth.subscribe("newPendingTransactions")),
      first(Eth.subscribe("newHeads")),
      first(Eth.subscribe("logs", { address }))
    ])
    yield* Effect.andThen(eventually(Effect.sync(() => accepted === 3)), emit())
    const [hash, header, log] = yield* Effect.all(fibers)
    expect(log).toMatchObject({ transactionHash: hash, blockHash: header.hash, blockNumber: 2n })
    yield* eventually(Effect.map(proxy.count("eth_unsubscribe"), (count) => count === 3))

    // Anvil never syncs, so its push is replaced with geth's.
    const result = { syncing: true, status: { startingBlock: "0x0", currentBlock: "0x5", highestBlock: "0x9" } }
    yield* proxy.tamperPushes((push: any) => [{ ...push, params: { ...push.params, result } }])
    const syncing = yield* first(Eth.subscribe("syncing"))
    yield* Effect.andThen(eventually(Effect.sync(() => accepted === 4)), emit())
    expect(yield* Fiber.join(syncing)).toEqual({ startingBlock: 0n, currentBlock: 5n, highestBlock: 9n })
  })
)
