import { Quantity } from "@effect-web3/primitives"
import { Either } from "effect"
import type { Receipt } from "./Results.js"

const blobTransaction = "0x3"
/** On the OP Stack it is paid for on L1, whatever its receipt says. */
const deposit = "0x7e"

/** A rollup's own fields are as the node sent them. */
const amount = (receipt: Receipt, name: string): bigint | undefined => {
  const value: unknown = Reflect.get(receipt, name)
  return typeof value === "bigint" ? value : Either.getOrUndefined(Quantity.parse(value))
}

/**
 * The wei that a transaction cost its sender, without its value: execution, blobs, and a rollup's L1 and operator
 * fees. On Arbitrum and zkSync the gas has the L1 fee in it. Old nodes leave `effectiveGasPrice` out of a receipt, and
 * then the transaction's `gasPrice` must be given for its gas to count. A user operation with a paymaster costs nothing.
 */
export const fee = (receipt: Receipt, gasPrice = 0n): bigint => {
  if (receipt.userOperation) return receipt.userOperation.paymaster ? 0n : receipt.userOperation.actualGasCost
  if (receipt.type === deposit) return 0n
  const of = (name: string): bigint => amount(receipt, name) ?? 0n
  const execution = of("gasUsed") * (amount(receipt, "effectiveGasPrice") ?? gasPrice)
  const blobs = receipt.type === blobTransaction ? of("blobGasUsed") * of("blobGasPrice") : 0n
  const scaled = of("gasUsed") * of("operatorFeeScalar")
  // The Jovian fork changed the unit of the scalar, and added that field.
  const isJovian = amount(receipt, "daFootprintGasScalar") !== undefined
  const operator = (isJovian ? scaled * 100n : scaled / 1_000_000n) + of("operatorFeeConstant")
  return execution + blobs + of("l1Fee") + operator
}
