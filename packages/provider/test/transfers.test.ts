import { expect, it } from "@effect/vitest"
import { FaultProxy } from "@effect-web3/devnet"
import { Address } from "@effect-web3/primitives"
import { Logs, Provider, Transfers } from "@effect-web3/provider"
import { Chunk, Effect, Stream } from "effect"
import { encodeFunctionData } from "viem"
import { compile } from "~test/solidity"
import { address as emitter, idOf, rig } from "./support/anvil.js"
import { follow } from "./support/ledger.js"
import { hex } from "./support/modelChain.js"

const { Payer } = compile<"Payer">(new URL("support/Payer.sol", import.meta.url))
const [payer, to, stranger] = ["a1", "b2", "c3"].map((byte) => `0x${byte.repeat(20)}`) as [Address, Address, Address]
const lacking = () => FaultProxy.error({ code: -32601, message: "Method not found" })

const setUp = Effect.gen(function* () {
  const node = yield* rig()
  const { devnet } = node
  const provider = yield* node.connect()
  const from = devnet.accounts[0].address
  const pay = (value: number, functionName?: string, whom = to) =>
    devnet.request("eth_sendTransaction", [
      {
        ...{ from, to: whom, value: hex(value), gas: hex(500_000) },
        ...(functionName && { to: payer, data: encodeFunctionData({ abi: Payer.abi, functionName, args: [whom] }) })
      }
    ])
  yield* devnet.setCode(payer, Payer.deployedBytecode)
  yield* Effect.all([
    pay(5),
    pay(6, undefined, stranger),
    pay(7, "forwardAndRevert"),
    pay(10, "inEveryWay"),
    devnet.mine()
  ])
  const provide = Effect.provideService(Provider.Provider, provider)
  const all = <A, E>(stream: Stream.Stream<A, E, Provider.Provider>) =>
    provide(Effect.map(Stream.runCollect(stream), Chunk.toReadonlyArray))
  const transfers = (options: Transfers.Options) =>
    all(Transfers.stream({ to: [to], fromBlock: 0n, toBlock: "latest", ...options }))
  return { ...node, from, pay, provide, all, transfers }
})

const amounts = (events: ReadonlyArray<Transfers.Event>) => events.map(({ token, value }) => [token, Number(value)])

it.scopedLive("finds the ether that arrived and no other, with the same ids from either kind of trace", () =>
  Effect.gen(function* () {
    const { devnet, from, proxy, transfers } = yield* setUp
    const found = yield* transfers({ native: true })
    expect(amounts(found)).toEqual([
      [null, 5],
      [null, 2],
      [null, 8],
      [payer, 100]
    ])
    expect([found[0]!.from, found[2]!.from]).toEqual([from, payer])
    expect(yield* devnet.request("eth_getBalance", [to, "latest"])).toBe(hex(15))
    expect(new Set(found.map(({ id }) => id)).size).toBe(4)
    yield* proxy.intercept("debug_traceBlockByHash", lacking)
    expect(yield* transfers({ native: true })).toEqual(found)
    expect(yield* proxy.count("trace_block")).toBeGreaterThan(0)
  })
)

it.scopedLive('names "topLevel" on a node without traces, which then leaves out what was reverted', () =>
  Effect.gen(function* () {
    const { proxy, transfers } = yield* setUp
    const traced = yield* transfers({ native: true })
    yield* Effect.forEach(["debug_traceBlockByHash", "trace_block"], (method) => proxy.intercept(method, lacking))
    expect(yield* Effect.flip(transfers({ native: true }))).toMatchObject({
      kind: "MethodNotFound",
      message: expect.stringContaining('"topLevel"')
    })
    expect(yield* transfers({ native: "topLevel", tokens: [] })).toEqual([traced[0]])
    expect(amounts(yield* transfers({ to: [payer], native: "topLevel" }))).toEqual([[null, 10]])
  })
)

it.scopedLive("asks again for a trace that lacks a transaction, and counts withdrawals", () =>
  Effect.gen(function* () {
    const { proxy, transfers } = yield* setUp
    const withdrawals = [{ index: "0x7", validatorIndex: "0x1", address: to, amount: "0x3" }]
    const withThem = (call: FaultProxy.Call) =>
      Effect.map(call.forward<any>(), (block) => (block?.number === "0x2" ? { ...block, withdrawals } : block))
    yield* Effect.forEach(["eth_getBlockByNumber", "eth_getBlockByHash"], (method) => proxy.intercept(method, withThem))
    yield* proxy.intercept("trace_block", lacking)
    let cuts = 2
    yield* proxy.intercept("debug_traceBlockByHash", (call) =>
      Effect.map(call.forward<Array<unknown>>(), (traces) =>
        traces.length > 0 && cuts-- > 0 ? traces.slice(0, 1) : traces
      )
    )
    const found = yield* transfers({ native: true, tokens: [] })
    expect(found.map(({ value }) => value)).toEqual([5n, 2n, 8n, 3_000_000_000n])
    expect(found[3]).toMatchObject({ from: Address.zero, transactionHash: null })
  })
)

it.scopedLive("removes the transfers of a block that is replaced", () =>
  Effect.gen(function* () {
    const { devnet, pay, provide } = yield* setUp
    const source = Transfers.stream({ to, native: true, fromBlock: 0n })
    const { ledger, reaches } = yield* provide(follow(source, ({ value }) => Number(value)))
    yield* reaches(Effect.succeed([5, 2, 8, 100]))
    yield* Effect.all([devnet.rollback(1), pay(9, "forward"), devnet.mine(2)])
    yield* reaches(Effect.succeed([9]))
    expect(ledger.removals).toBe(4)
  })
)

it.scopedLive("refuses a bad address or option, and takes an empty list as none", () =>
  Effect.gen(function* () {
    const { transfers } = yield* setUp
    expect((yield* Effect.flip(transfers({ to: ["0x12"] }))).message).toContain("to:")
    expect((yield* Effect.flip(transfers({ native: "all" as never }))).message).toContain("native")
    expect([yield* transfers({ to: [], native: true }), yield* transfers({ tokens: [] })]).toEqual([[], []])
  })
)

it.scopedLive("include fetches each transaction and receipt once, and no block for a time that the log has", () =>
  Effect.gen(function* () {
    const { all, emit, proxy } = yield* setUp
    yield* Effect.all([emit(3), emit(2)])
    const range = { address: emitter, fromBlock: 3n, toBlock: 4n }
    const events = yield* all(Logs.stream({ ...range, include: ["block", "transaction", "receipt"] }))
    expect(
      events.map(({ block, receipt, transaction }) => [block.hash, transaction.hash, receipt.transactionHash])
    ).toEqual(events.map(({ log }) => [log.blockHash, log.transactionHash, log.transactionHash]))
    expect([events.length, yield* proxy.count("eth_getTransactionByHash")]).toEqual([5, 2])

    yield* proxy.intercept("eth_getLogs", (call) =>
      Effect.map(call.forward<Array<object>>(), (logs) => logs.map((log) => ({ ...log, blockTimestamp: "0x7" })))
    )
    yield* proxy.resetCounts
    const timed = yield* all(Logs.stream({ ...range, include: ["timestamp"] }))
    expect([timed.map(({ timestamp }) => timestamp), yield* proxy.count("eth_getBlockByHash")]).toEqual([
      [7n, 7n, 7n, 7n, 7n],
      0
    ])
  })
)

it.scopedLive("include survives a reorg between the log and the fetch", () =>
  Effect.gen(function* () {
    const { emit, provide, proxy, reorg, truth } = yield* setUp
    yield* emit(3)
    const replaced = yield* Effect.makeLatch()
    yield* proxy.intercept(
      "eth_getTransactionByHash",
      (call) => Effect.zipRight(Effect.orDie(Effect.zipRight(reorg([2]), replaced.open)), call.forward()),
      { times: 1 }
    )
    const source = Logs.stream({ address: emitter, fromBlock: 0n, include: ["transaction"] })
    const { reaches } = yield* provide(
      follow(source, ({ log, transaction }) => idOf({ ...log, blockHash: transaction.blockHash! }))
    )
    yield* Effect.zipRight(replaced.await, reaches(truth))
    expect(yield* truth).toHaveLength(2)
  })
)
