import { Devnet, FaultProxy } from "@effect-web3/devnet"
import { type Log, Provider } from "@effect-web3/provider"
import { Effect, Layer, Logger, LogLevel, Schedule } from "effect"
import { encodeFunctionData } from "viem"
import { compile } from "~test/solidity"
import { eventually } from "./ledger.js"
import { hex } from "./modelChain.js"

const { Emitter } = compile<"Emitter">(new URL("./Emitter.sol", import.meta.url))

export const address = `0x${"e1".repeat(20)}` as const

export const noteData = (label: number, count: number) =>
  encodeFunctionData({ abi: Emitter.abi, functionName: "note", args: [label, count] })

export const idOf = (log: Pick<Log, "blockHash" | "data">): string => `${log.blockHash}:${Number(log.data)}`

/** An anvil with an Emitter, behind a proxy. */
export const rig = (options: Devnet.Options = {}) =>
  Effect.gen(function* () {
    yield* Layer.build(Logger.minimumLogLevel(LogLevel.Error))
    const devnet = yield* Devnet.make({ automine: false, ...options })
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
    /** Mines a block with this many logs. */
    const emit = (count = 1) =>
      Effect.gen(function* () {
        const hash = yield* devnet.request("eth_sendTransaction", [note(count)])
        yield* devnet.mine()
        yield* eventually(Effect.map(devnet.request("eth_getTransactionReceipt", [hash]), Boolean))
      })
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
    return { devnet, proxy, note, emit, truth, connect }
  })
