// What a Safe has executed since a proposal.
import { Abi } from "@effect-web3/abi"
import { Contract } from "@effect-web3/contract"
import { type Address, Hex } from "@effect-web3/primitives"
import { Eth, type Log, Logs, type Provider, type ProviderError } from "@effect-web3/provider"
import { withParam } from "@effect-web3/transaction"
import { Effect, Either, Option, Stream } from "effect"
import { DeployError } from "../../Errors.js"
import type { Proposal } from "../records.js"

type Look<A> = Effect.Effect<A, DeployError | ProviderError, Provider.Provider>

export type Call = Pick<Proposal, "to" | "value" | "data">

export interface Execution {
  readonly nonce: number
  readonly transactionHash: Hex
  /** Absent when the transaction's input does not hold them, as when a contract built the execution. */
  readonly calls: ReadonlyArray<Call> | undefined
}

const fields =
  "address to, uint256 value, bytes data, uint8 operation, uint256 safeTxGas, uint256 baseGas, uint256 gasPrice, address gasToken, address refundReceiver"

const abi = [
  "function nonce() view returns (uint256)",
  "function getThreshold() view returns (uint256)",
  `function getTransactionHash(${fields}, uint256 nonce) view returns (bytes32)`
] as const

const execTransaction = Abi.method(`function execTransaction(${fields}, bytes signatures)`)
const multiSend = Abi.method("function multiSend(bytes transactions)")

const success = Hex.keccak256(Hex.fromText("ExecutionSuccess(bytes32,uint256)"))
const failure = Hex.keccak256(Hex.fromText("ExecutionFailure(bytes32,uint256)"))

const asSafe = <A, E extends { readonly _tag: string }>(safe: Address, read: Effect.Effect<A, E, Provider.Provider>) =>
  Effect.mapError(read, (error): DeployError | ProviderError =>
    ["NodeError", "TransportError", "InvalidResponse"].includes(error._tag)
      ? (error as unknown as ProviderError)
      : new DeployError({ reason: "Invalid", message: `There is no Safe at ${safe} on this chain.` })
  )

/** The Safe's next nonce, and the block at which it is that. */
export const positionOf = (safe: Address): Look<Pick<Proposal, "nonce" | "blockNumber">> =>
  Effect.gen(function* () {
    const blockNumber = yield* Eth.blockNumber
    const { read } = Contract.make(abi, safe)
    const [nonce] = yield* asSafe(
      safe,
      withParam(Effect.all([read.nonce(), read.getThreshold()]), { block: blockNumber })
    )
    return { nonce: Number(nonce), blockNumber }
  })

/** MultiSend packs each call as its operation, recipient, value, length and data. Any other code may do anything. */
const delegatedBy = (input: Hex): ReadonlyArray<Call> | undefined => {
  const [packed] = Either.getOrElse(multiSend.decode(input), () => [])
  if (packed === undefined) return undefined
  const calls: Array<Call> = []
  for (let at = 2; at + 170 <= packed.length; ) {
    const end = at + 170 + 2 * Number(`0x${packed.slice(at + 106, at + 170)}`)
    const [to, value] = [`0x${packed.slice(at + 2, at + 42)}` as const, BigInt(`0x${packed.slice(at + 42, at + 106)}`)]
    const data = `0x${packed.slice(at + 170, end)}` as const
    const made = packed.startsWith("00", at) ? [{ to, value, data }] : delegatedBy(data)
    if (made === undefined) return undefined
    calls.push(...made)
    at = end
  }
  return calls
}

/** A relayer may have wrapped the execution, so it is sought anywhere in the input, and known by the logged hash. */
const callsOf = (safe: Address, nonce: number, log: Log): Look<ReadonlyArray<Call> | undefined> =>
  Effect.gen(function* () {
    const block = Option.getOrUndefined(yield* Eth.getBlockByHash(log.blockHash, true))
    const input = block?.transactions.find(({ hash }) => hash === log.transactionHash)?.input ?? "0x"
    // The hash is indexed since version 1.4.
    const logged = log.topics[1] ?? log.data.slice(0, 66)
    for (const { index } of input.matchAll(new RegExp(execTransaction.selector.slice(2), "g"))) {
      const args = Either.getOrUndefined(execTransaction.decode(`0x${input.slice(index)}`))
      if (args === undefined) continue
      const [to, value, data, operation, safeTxGas, baseGas, gasPrice, gasToken, receiver] = args
      const hash = Contract.make(abi, safe).read.getTransactionHash(
        ...([to, value, data, operation, safeTxGas, baseGas, gasPrice, gasToken, receiver, BigInt(nonce)] as const)
      )
      if ((yield* asSafe(safe, withParam(hash, { block: "latest" }))) !== logged) continue
      return operation === 0 ? [{ to, value, data }] : delegatedBy(data)
    }
    return undefined
  })

/** The Safe's successful executions since a proposal. Each used a nonce, so the node cannot leave one out unnoticed. */
export const executionsSince = ({ blockNumber, nonce, safe }: Proposal): Look<ReadonlyArray<Execution>> =>
  Effect.gen(function* () {
    const now = yield* positionOf(safe)
    const unsure = (problem: string) =>
      new DeployError({ reason: "NotOnChain", message: `Cannot tell what the Safe ${safe} has executed: ${problem}` })
    if (now.blockNumber < blockNumber) return yield* unsure(`the node is behind block ${blockNumber}.`)
    if (now.nonce === nonce) return []
    const range = { fromBlock: blockNumber + 1n, toBlock: now.blockNumber, confirmations: 0 }
    const events = yield* Stream.runCollect(
      Logs.stream({ address: safe, topics: [[success, failure]], ...range })
    ).pipe(Effect.mapError(({ message }) => unsure(message)))
    const logs = Array.from(events, ({ log }) => log)
    if (logs.length !== now.nonce - nonce) {
      return yield* unsure(
        `it has used ${now.nonce - nonce} nonces since block ${blockNumber}, and the node shows ${logs.length}.`
      )
    }
    const numbered = logs.flatMap((log, index) => (log.topics[0] === success ? { log, nonce: nonce + index } : []))
    return yield* Effect.forEach(numbered, ({ log, nonce }) =>
      Effect.map(callsOf(safe, nonce, log), (calls) => ({ nonce, transactionHash: log.transactionHash, calls }))
    )
  })
