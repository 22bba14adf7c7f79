import { type Devnet, FaultProxy } from "@effect-web3/devnet"
import { type Log, Provider } from "@effect-web3/provider"
import { Effect, Layer, Logger, LogLevel, Schedule } from "effect"
import { encodeFunctionData } from "viem"
import { nodeKind, testNode } from "~test/node"
import { compile } from "~test/solidity"
import { eventually } from "./ledger.js"
import { hex } from "./modelChain.js"

const { Emitter } = compile<"Emitter">(new URL("./Emitter.sol", import.meta.url))

export const address = `0x${"e1".repeat(20)}` as const

export const noteData = (label: number, count: number) =>
  encodeFunctionData({ abi: Emitter.abi, functionName: "note", args: [label, count] })

export const idOf = (log: Pick<Log, "blockHash" | "data">): string => `${log.blockHash}:${Number(log.data)}`

/** A node with an Emitter, behind a proxy. */
export const rig = (options: Devnet.Options = {}) =>
  Effect.gen(function* () {
    yield* Layer.build(Logger.minimumLogLevel(LogLevel.Error))
    const devnet = yield* testNode({ automine: false, ...options })
    const proxy = yield* FaultProxy.make(devnet.url)
    yield* devnet.setCode(address, Emitter.deployedBytecode)
    yield* devnet.mine()
    let label = 0
    const note = (count = 1) => ({
      from: devnet.accounts[0].address,
      to: address,
      gas: hex(500_000),
      data: noteData(++label, count)
    })
    /** Hardhat goes back only to a snapshot, so it gets one before each block of logs. */
    const snapshots = new Map<number, `0x${string}`>()
    const head = Effect.map(devnet.request("eth_blockNumber"), Number)
    /** Mines a block with this many logs. */
    const emit = (count = 1) =>
      Effect.gen(function* () {
        if (nodeKind !== "anvil") snapshots.set(yield* head, yield* devnet.snapshot)
        if (count === 0) return yield* devnet.mine()
        const hash = yield* devnet.request("eth_sendTransaction", [note(count)])
        yield* devnet.mine()
        yield* eventually(Effect.map(devnet.request("eth_getTransactionReceipt", [hash]), Boolean))
      })
    const rollback = (depth: number) =>
      nodeKind === "anvil"
        ? devnet.rollback(depth)
        : Effect.flatMap(head, (number) => devnet.revert(snapshots.get(number - depth)!))
    /** Replaces the newest blocks with as many, which have these numbers of logs. */
    const reorg = (counts: ReadonlyArray<number>) =>
      nodeKind === "anvil"
        ? devnet.reorg(
            counts.length,
            counts.flatMap((count, offset) => (count > 0 ? [{ transaction: note(count), offset }] : []))
          )
        : Effect.andThen(rollback(counts.length), Effect.forEach(counts, emit, { discard: true }))
    const truth = Effect.map(
      devnet.request<Array<Log>>("eth_getLogs", [{ address, fromBlock: "0x0", toBlock: "latest" }]),
      (logs) => logs.map(idOf)
    )
    const connect = (options: Partial<Provider.Options> = {}) =>
      Provider.make({
        url: proxy.url,
        pollInterval: 20,
        retry: Schedule.intersect(Schedule.spaced(5), Schedule.recurs(3)),
        ...options
      })
    return { devnet, proxy, note, emit, rollback, reorg, truth, connect }
  })
