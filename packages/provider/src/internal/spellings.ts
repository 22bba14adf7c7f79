// The values inside blocks, transactions, receipts and logs, in every spelling that has only one meaning.
import { type Address, type Hex, lowerHex } from "@effect-web3/primitives"
import * as exact from "./codec.js"

const isUsual = (input: unknown): boolean =>
  typeof input === "string" && input.length > 2 && input.charCodeAt(1) === 0x78

/** Decimal digits are decimal, and no digits are zero, as in RLP. */
const asQuantity = (input: unknown): unknown => {
  if (typeof input !== "string") return input
  if (input === "0x") return "0x0"
  // With a leading zero, it may as well be hex that has lost its prefix.
  return /^(0|[1-9]\d{0,77})$/.test(input) ? `0x${BigInt(input).toString(16)}` : input.replace(/^0X/, "0x")
}

export const quantity: exact.Codec<bigint> = (input) => exact.quantity(isUsual(input) ? input : asQuantity(input))

export const count: exact.Codec<number> = (input) => exact.count(isUsual(input) ? input : asQuantity(input))

export const roundedCount: exact.Codec<number> = (input) =>
  exact.roundedCount(isUsual(input) ? input : asQuantity(input))

/** XDC writes its own name in place of `0x`. */
const prefixed = (input: unknown): unknown =>
  typeof input === "string" ? input.replace(/^(0X|xdc)?(?=[0-9a-fA-F]*$)/, "0x") : input

export const hash: exact.Codec<Hex> = (input) => exact.hash(isUsual(input) ? input : prefixed(input))

export const address: exact.Codec<Address> = (input) => exact.address(isUsual(input) ? input : prefixed(input))

export const hex: exact.Codec<Hex> = (input) => exact.hex(isUsual(input) ? input : prefixed(input))

export const bulk: exact.Codec<Hex> = (input) => exact.bulk(isUsual(input) ? input : prefixed(input))

/** The recipient of a creation, or the contract of a transaction that made none. */
export const addressOrNull: exact.Codec<Address | null> = (input) =>
  input === null || input === undefined || input === "" || input === "0x" ? null : address(input)

export const transactionType: exact.Codec<Hex> = (input) => lowerHex(input) ?? exact.toQuantity(quantity(input))

export const flag: exact.Codec<boolean> = (input) => {
  if (typeof input === "boolean") return input
  if (input === "true" || input === "false") return input === "true"
  const value = input === "0x" ? undefined : quantity(input)
  return value === 0n || value === 1n ? value === 1n : exact.mismatch("0, 1 or a boolean", input)
}
