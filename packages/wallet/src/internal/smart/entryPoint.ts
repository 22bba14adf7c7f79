// What the EntryPoint knows and logs.
import { Abi } from "@effect-web3/abi"
import type { Address, Hex } from "@effect-web3/primitives"
import { Eth, InvalidResponse, type Log, type Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import { Effect, Either } from "effect"

export type Rpc<A> = Effect.Effect<A, ProviderError, Provider.Provider>

/** The place of a user operation. At most one is ever executed there. */
export interface Slot {
  readonly from: Address
  readonly operation: { readonly entryPoint: Address; readonly nonce: Hex }
}

export interface Executed {
  readonly userOpHash: Hex
  readonly paymaster: Address
  readonly nonce: bigint
  readonly success: boolean
  readonly actualGasCost: bigint
  readonly actualGasUsed: bigint
}

const getNonce = Abi.method("function getNonce(address, uint192) returns (uint256)")
const balanceOf = Abi.method("function balanceOf(address) returns (uint256)")
const beforeExecution = Abi.event("event BeforeExecution()")
const executed = Abi.event(
  "event UserOperationEvent(bytes32 indexed userOpHash, address indexed sender, address indexed paymaster, uint256 nonce, bool success, uint256 actualGasCost, uint256 actualGasUsed)"
)
const revertReason = Abi.event(
  "event UserOperationRevertReason(bytes32 indexed userOpHash, address indexed sender, uint256 nonce, bytes revertReason)"
)

const read = (entryPoint: Address, data: Either.Either<Hex, unknown>): Rpc<bigint> =>
  Effect.flatMap(Eth.call({ to: entryPoint, data: Either.getOrThrow(data) }, "latest"), (result) =>
    result.length === 66
      ? Effect.succeed(BigInt(result))
      : Effect.fail(new InvalidResponse({ method: "eth_call", detail: `there is no EntryPoint at ${entryPoint}` }))
  )

/** A nonce is a key of 192 bits, and then a count of 64. */
export const keyOf = (nonce: bigint): bigint => nonce >> 64n

export const nextNonce = (entryPoint: Address, sender: Address, key: bigint): Rpc<bigint> =>
  read(entryPoint, getNonce.encode([sender, key]))

export const isSpent = ({ from, operation: { entryPoint, nonce } }: Slot): Rpc<boolean> =>
  Effect.map(nextNonce(entryPoint, from, keyOf(BigInt(nonce))), (next) => next > BigInt(nonce))

export const depositOf = (entryPoint: Address, sender: Address): Rpc<bigint> =>
  read(entryPoint, balanceOf.encode([sender]))

export const topicsOf = (sender: Address): Abi.Topics => Either.getOrThrow(executed.topics({ sender }))

/** What a log says of the operation in a slot, if it is about that one. */
export const executionIn = (log: Log, { from, operation }: Slot): Executed | undefined => {
  const event = log.address === operation.entryPoint ? Either.getOrUndefined(executed.decode(log)) : undefined
  return event?.sender === from && event.nonce === BigInt(operation.nonce) ? event : undefined
}

/** An operation that the chain has executed. */
export interface Execution {
  readonly receipt: Receipt & Required<Pick<Receipt, "userOperation">>
  readonly revertData: Hex
}

/** Cuts an operation's own receipt out of its bundle's. `undefined` when it is not in there. */
export const executionOf = (bundle: Receipt, slot: Slot): Execution | undefined => {
  const end = bundle.logs.findIndex((log) => executionIn(log, slot) !== undefined)
  if (end === -1) return undefined
  const event = executionIn(bundle.logs[end]!, slot)!
  const { userOpHash: hash, actualGasCost, actualGasUsed, paymaster } = event
  const isEntryPoints = (log: Log): boolean => log.address === slot.operation.entryPoint
  const before = bundle.logs.slice(0, end)
  const start = before.findLastIndex(
    (log) => isEntryPoints(log) && (beforeExecution.matches(log) || executed.matches(log))
  )
  const during = before.slice(start + 1)
  const isAboutIt = (log: Log): boolean => isEntryPoints(log) && log.topics[1] === hash
  const [revertData = "0x"] = during
    .filter(isAboutIt)
    .flatMap((log) => Either.getOrUndefined(revertReason.decode(log))?.revertReason ?? [])
  const { transactionHash, transactionIndex, blockHash, blockNumber, cumulativeGasUsed } = bundle
  const receipt: Execution["receipt"] = {
    transactionHash,
    transactionIndex,
    blockHash,
    blockNumber,
    cumulativeGasUsed,
    from: slot.from,
    to: slot.operation.entryPoint,
    contractAddress: null,
    status: event.success ? "success" : "reverted",
    gasUsed: actualGasUsed,
    effectiveGasPrice: actualGasUsed === 0n ? 0n : actualGasCost / actualGasUsed,
    logs: during.filter((log) => !isAboutIt(log)),
    userOperation: { hash, actualGasCost, paymaster: BigInt(paymaster) === 0n ? null : paymaster }
  }
  return { receipt, revertData }
}
