// A batch as a call of an account to itself. It is what a key sends, and what a `once` key stands for on any account.
// It is for this library's own packages.
import { Abi } from "@effect-web3/abi"
import type { Content } from "@effect-web3/journal"
import { type Address, Hex } from "@effect-web3/primitives"
import { type BlockId, Eth } from "@effect-web3/provider"
import { Effect, Either } from "effect"
import type { Rpc } from "./internal/runtime.js"

export interface Call {
  readonly to: Address
  readonly value: bigint
  readonly data: Hex
}

/** One batch, all or nothing, with no data beside it. */
const mode: Hex = "0x0100000000000000000000000000000000000000000000000000000000000000"

const execute = "0xe9ae5c53"
const supportsExecutionMode = "0xd03c7914"
const executeTypes = ["bytes32", "bytes"] as const
const callTypes = ["(address to, uint256 value, bytes data)[]"] as const

/** The calls have been checked. */
export const encode = (calls: ReadonlyArray<Call>): Hex =>
  Hex.concat(
    execute,
    Either.getOrThrow(Either.flatMap(Abi.encode(callTypes, [calls]), (data) => Abi.encode(executeTypes, [mode, data])))
  )

/** The calls of an account's send, if that is a batch. */
export const decode = (from: Address, { to, data }: Pick<Content, "to" | "data">): ReadonlyArray<Call> | undefined => {
  if (to !== from || !data.startsWith(Hex.concat(execute, mode))) return undefined
  const calls = Either.flatMap(Abi.decode(executeTypes, `0x${data.slice(execute.length)}`), ([, list]) =>
    Abi.decode(callTypes, list)
  )
  return Either.getOrUndefined(calls)?.[0]
}

/** What an account's send calls: each call of a batch, or else the one. */
export const callsIn = (from: Address, content: Content): ReadonlyArray<Call> =>
  decode(from, content) ?? [{ to: content.to!, value: content.value, data: content.data }]

/** Whether an address has code that executes batches. A call to one without would succeed, and do nothing. */
export const isExecutor = (address: Address, block: BlockId): Rpc<boolean> =>
  Eth.call({ to: address, data: Hex.concat(supportsExecutionMode, mode) }, block).pipe(
    Effect.map((result) => Hex.size(result) === 32 && BigInt(result) === 1n),
    Effect.catchIf(
      (error) => error._tag === "NodeError" && error.kind === "Reverted",
      () => Effect.succeed(false)
    )
  )
