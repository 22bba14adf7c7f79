// A batch as a call of an account to itself. It is what a key sends, and what a `once` key stands for on any account.
import { Abi } from "@effect-web3/abi"
import type { Address, Hex } from "@effect-web3/primitives"
import { Either } from "effect"

export interface Call {
  readonly to: Address
  readonly value: bigint
  readonly data: Hex
}

/** One batch, all or nothing, with no data beside it. */
const mode: Hex = `0x01${"00".repeat(31)}`

const execute = Abi.method("function execute(bytes32 mode, bytes executionData)")
const list = Abi.parameters(["(address to, uint256 value, bytes data)[]"])

export const supportsBatches: Hex = Either.getOrThrow(
  Abi.method("function supportsExecutionMode(bytes32 mode)").encode([mode])
)

/** The calls have been checked. */
export const encodeBatch = (calls: ReadonlyArray<Call>): Hex =>
  Either.getOrThrow(Either.flatMap(list.encode([calls]), (data) => execute.encode([mode, data])))

/** What an account's send calls: each call of a batch, or else the one. */
export const callsIn = (
  from: Address,
  { to, value, data }: Omit<Call, "to"> & { readonly to: Address | null }
): ReadonlyArray<Call> => {
  const [given, batch] = to === from ? Either.getOrElse(execute.decode(data), () => []) : []
  const calls = given === mode && batch !== undefined ? Either.getOrUndefined(list.decode(batch)) : undefined
  return calls?.[0] ?? [{ to: to!, value, data }]
}
