// Streams on a real node, behind a proxy that answers as other nodes and gateways do. All options are the defaults.
import { describe, expect, it } from "@effect/vitest"
import { FaultProxy } from "@effect-web3/devnet"
import { Checkpoints, Eth, Logs, Provider, Source } from "@effect-web3/provider"
import { Effect, Fiber, Option, type Scope, Stream } from "effect"
import { address, idOf, rig } from "./support/anvil.js"
import { contract } from "./support/gateway.js"
import { eventually, follow, Ledger } from "./support/ledger.js"
import { hex, word } from "./support/modelChain.js"

type Rig = Effect.Effect.Success<ReturnType<typeof rig>>
type Raw = Record<string, any>

const queryOf = (call: FaultProxy.Call) => call.params[0] as Raw

const followLogs = ({ connect }: Rig, options: Logs.Options = {}) =>
  Effect.flatMap(connect(), (provider) =>
    follow(Source.provide(Logs.stream({ address, fromBlock: 0n, ...options }), provider), ({ log }) => idOf(log))
  )

const rewriteLogs = ({ proxy }: Rig, rewrite: (logs: Array<Raw>, query: Raw) => unknown) =>
  proxy.intercept("eth_getLogs", (call) =>
    Effect.map(call.forward<Array<Raw>>(), (logs) => rewrite(logs, queryOf(call)))
  )

const setBlooms = ({ proxy }: Rig, byte: string) =>
  proxy.intercept("eth_getBlockByNumber", (call) =>
    Effect.map(call.forward<Raw | null>(), (block) => block && { ...block, logsBloom: `0x${byte.repeat(256)}` })
  )

/** Takes the logs and receipts of some blocks from the node. */
const hideReceipts = (node: Rig, isHidden: (block: number) => boolean) =>
  Effect.all([
    rewriteLogs(node, (logs) => logs.filter((log) => !isHidden(Number(log.blockNumber)))),
    node.proxy.intercept(["eth_getBlockReceipts", "eth_getTransactionReceipt"], (call) =>
      Effect.map(call.forward<Raw | null>(), (found) =>
        [found ?? []].flat().some((receipt) => isHidden(Number(receipt.blockNumber))) ? null : found
      )
    )
  ])

it.scopedLive("pruned receipts end a stream before anything is skipped, and newer blocks stay readable", () =>
  Effect.gen(function* () {
    const node = yield* rig()
    yield* Effect.andThen(Effect.replicateEffect(node.emit(), 8), node.devnet.mine(70))
    yield* hideReceipts(node, (block) => block < 7)
    const pruned = yield* followLogs(node, { toBlock: "latest" })
    expect(yield* Effect.flip(Fiber.join(pruned.fiber))).toMatchObject({ _tag: "NodeError", kind: "StatePruned" })
    expect(pruned.ledger.held).toEqual([])
    yield* (yield* followLogs(node, { fromBlock: 7n })).reaches(Effect.map(node.truth, (all) => all.slice(5)))
  })
)

describe("all events come, from history and from new blocks,", () => {
  const faults: Record<string, (node: Rig) => Effect.Effect<unknown, never, Scope.Scope>> = {
    "when a backend lacks each block at first, answers [], and blooms are full": (node) => {
      // Its head rises by one block for every four answers.
      let answers = 0
      const isHidden = (block: number) => block > answers / 4
      const count = node.proxy.intercept("eth_getLogs", (call) =>
        Effect.tap(call.forward(), () => Effect.sync(() => answers++))
      )
      return Effect.all([count, setBlooms(node, "ff"), hideReceipts(node, isHidden)])
    },
    "when the node ignores blockHash": ({ proxy }) =>
      proxy.intercept("eth_getLogs", (call) => call.forward([{ ...queryOf(call), blockHash: undefined }])),
    "when the node refuses blockHash": ({ proxy }) =>
      proxy.intercept("eth_getLogs", (call) =>
        queryOf(call).blockHash ? FaultProxy.error({ code: -32602, message: "unknown field" }) : call.forward()
      ),
    "when answers stop at 5 logs, also within a block": (node) => rewriteLogs(node, (logs) => logs.slice(0, 5)),
    "when each log is in the answer twice": (node) => rewriteLogs(node, (logs) => [...logs, ...logs]),
    "when different logs share an index": (node) =>
      rewriteLogs(node, (logs) => logs.map((log) => ({ ...log, logIndex: "0x0" }))),
    "when logs have a hash of zeros and no bloom": (node) =>
      Effect.all([
        setBlooms(node, "00"),
        rewriteLogs(node, (logs) => logs.map((log) => ({ ...log, transactionHash: word(0) })))
      ]),
    "when there are copies that are marked as removed": (node) =>
      rewriteLogs(node, (logs) => logs.flatMap((log) => [{ ...log, removed: true }, log])),
    "when null stands for []": (node) => rewriteLogs(node, (logs) => (logs.length > 0 ? logs : null)),
    "when null stands for every answer": (node) => rewriteLogs(node, () => null)
  }
  it.scopedLive.each(Object.keys(faults))("%s", (name) =>
    Effect.gen(function* () {
      const node = yield* rig()
      const someBlocks = Effect.all([node.emit(2), node.emit(7), node.devnet.mine(2), node.emit(1), node.emit(2)])
      yield* Effect.all([someBlocks, faults[name]!(node)])
      const logs = yield* followLogs(node)
      yield* Effect.all([logs.reaches(node.truth), someBlocks, logs.reaches(node.truth)])
      expect([logs.ledger.held.length, logs.ledger.removals]).toEqual([24, 0])
    })
  )
})

it.scopedLive("ranges that end at the head of a backend 120 blocks behind lose nothing", () =>
  Effect.gen(function* () {
    const node = yield* rig()
    yield* Effect.all([node.emit(), node.devnet.mine(20), node.emit(), node.devnet.mine(100)])
    yield* rewriteLogs(node, (logs, query) => logs.filter((log) => query.blockHash || Number(log.blockNumber) < 4))
    const logs = yield* followLogs(node, { toBlock: "latest" })
    yield* Fiber.join(logs.fiber)
    expect(logs.ledger.held).toEqual(yield* node.truth)
  })
)

it.scopedLive("a range whose answer is too large to hold is split", () =>
  Effect.gen(function* () {
    const node = yield* rig()
    yield* Effect.replicateEffect(node.emit(), 6)
    const padding = "0".repeat(3 << 20)
    yield* rewriteLogs(node, (logs) => logs.map((log) => ({ ...log, padding })))
    const batches: Array<number> = []
    const stream = Logs.stream({ address, fromBlock: 2n, toBlock: 7n, reorgDepth: 1 })
    yield* Stream.runForEachChunk(Source.provide(stream, yield* node.connect()), (events) =>
      Effect.sync(() => batches.push(events.length))
    )
    expect([batches.reduce((sum, size) => sum + size), Math.max(...batches) <= 2]).toEqual([6, true])
  })
)

it.scopedLive("a tag for which the node has no block ends the stream", () =>
  Effect.gen(function* () {
    const node = yield* rig()
    yield* node.proxy.intercept("eth_getBlockByNumber", (call) =>
      call.params[0] === "safe" ? Effect.succeed(null) : call.forward()
    )
    for (const options of [{ confirmations: "safe" }, { fromBlock: "safe" }] as const) {
      const error = yield* Effect.flip(Fiber.join((yield* followLogs(node, options)).fiber))
      expect(error).toMatchObject({ kind: "BlockNotFound", message: expect.stringContaining('no "safe" block') })
    }
  })
)

it.scopedLive("numbers without a block are stepped over", () =>
  Effect.gen(function* () {
    const node = yield* rig()
    // Each third block is hidden, and its child takes its parent.
    yield* node.proxy.intercept("eth_getBlockByNumber", (call) =>
      Effect.gen(function* () {
        const block = yield* call.forward<Raw | null>()
        const number = Number(block?.number)
        if (number % 3 === 0 && number > 0) {
          if (call.params[0] === "latest") return yield* call.forward([hex(number - 1), false])
          return yield* FaultProxy.error({ code: 12, message: `requested epoch was a null round (${number})` })
        }
        if (number % 3 !== 1 || number === 1) return block
        return { ...block, parentHash: (yield* call.forward<Raw>([hex(number - 1), false])).parentHash }
      })
    )
    const threeNumbers = Effect.all([node.emit(), node.devnet.mine(), node.emit()])
    yield* Effect.replicateEffect(threeNumbers, 2)
    const [logs, bounded] = [yield* followLogs(node), yield* followLogs(node, { fromBlock: 3n, toBlock: 6n })]
    yield* Effect.all([logs.reaches(node.truth), threeNumbers, logs.reaches(node.truth), Fiber.join(bounded.fiber)])
    expect([logs.ledger.held.length, bounded.ledger.held.length]).toEqual([6, 2])
  })
)

it.scopedLive.each([
  [1000, "exceed max addresses or topics per search position"],
  [300, "Invalid address"]
] as const)("1,001 addresses are split for a node that takes %i", ([most, message]) =>
  Effect.gen(function* () {
    const node = yield* rig()
    yield* Effect.replicateEffect(node.emit(), 6)
    yield* node.proxy.intercept("eth_getLogs", (call) =>
      [queryOf(call).address].flat().length > most ? FaultProxy.error({ message }) : call.forward()
    )
    const many = [...Array.from({ length: 1000 }, (_, at) => contract(at)), address]
    const logs = yield* followLogs(node, { address: many, reorgDepth: 2 })
    yield* Effect.all([logs.reaches(node.truth), node.emit(), logs.reaches(node.truth)])
    expect(logs.ledger.held.length).toBe(7)
  })
)

it.scopedLive("a handler that reads at a block which a reorg has just taken goes on with the new chain", () =>
  Effect.gen(function* () {
    const { connect, devnet, emit, truth } = yield* rig()
    const before = yield* devnet.snapshot
    yield* emit()
    const reorg = yield* Effect.once(Effect.all([devnet.revert(before), emit(2), emit()]))
    const ledger = new Ledger<string>()
    const handle = (events: ReadonlyArray<Logs.Event>) =>
      Effect.gen(function* () {
        yield* reorg
        for (const { log } of events) Option.getOrThrow(yield* Eth.getBlockByHash(log.blockHash))
        for (const { _tag, log } of events) ledger.apply(_tag, idOf(log))
      })
    yield* Checkpoints.consume("c", Logs.stream({ address, fromBlock: 0n, toBlock: "latest" }), handle).pipe(
      Effect.provideService(Provider.Provider, yield* connect())
    )
    expect([ledger.held, ledger.held.length]).toEqual([yield* truth, 3])
  }).pipe(Effect.provide(Checkpoints.layerMemory))
)

it.scopedLive("a wrapper of the Provider sees every request of a stream but the polls of the head", () =>
  Effect.gen(function* () {
    const { connect, emit, proxy } = yield* rig()
    const provider = yield* connect()
    let seen = 0
    const request: typeof provider.request = (method, params) =>
      Effect.suspend(() => {
        if (method === "eth_getLogs") seen++
        return provider.request(method, params)
      })
    const three = Stream.take(Source.provide(Logs.stream({ address, fromBlock: 0n }), { ...provider, request }), 3)
    const fiber = yield* Effect.fork(Stream.runCount(three))
    yield* Effect.andThen(eventually(Effect.sync(() => seen > 0)), Effect.replicateEffect(emit(), 3))
    expect([yield* Fiber.join(fiber), seen]).toEqual([3, yield* proxy.count("eth_getLogs")])
  })
)

it.scopedLive("pushed heads are followed at the pace of the polls", () =>
  Effect.gen(function* () {
    const { connect, emit, devnet, proxy, truth } = yield* rig()
    const provider = yield* connect({ url: proxy.wsUrl, pollInterval: "1 second" })
    const logs = yield* follow(Source.provide(Logs.stream({ address, fromBlock: 0n }), provider), ({ log }) =>
      idOf(log)
    )
    let looks = 0
    yield* eventually(Effect.map(proxy.count("eth_subscribe"), (count) => count > 0))
    yield* proxy.intercept("eth_getBlockByNumber", (call) => {
      if (call.params[0] === "latest") looks++
      return call.forward()
    })
    const started = performance.now()
    yield* Effect.all([Effect.replicateEffect(Effect.delay(devnet.mine(), 10), 40), emit(), logs.reaches(truth)])
    expect(looks).toBeLessThanOrEqual(7 + (performance.now() - started) / 1000)
  })
)
