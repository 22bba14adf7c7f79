import type { Hex } from "@effect-web3/primitives"
import type { TransactionSerializable } from "viem"
import type { Parts } from "./ecdsa.js"

const wholeBytes = (digits: string): string => (digits.length % 2 === 0 ? digits : `0${digits}`)

/** The RLP of a scalar, which is from 1 and has at most 32 bytes. */
const scalar = (word: Hex): string => {
  const digits = wholeBytes(word.replace(/^0x0*/, ""))
  return digits.length === 2 && digits < "80" ? digits : (0x80 + digits.length / 2).toString(16) + digits
}

const list = (items: string): string => {
  const size = items.length / 2
  if (size <= 55) return (0xc0 + size).toString(16) + items
  const length = wholeBytes(size.toString(16))
  return (0xf7 + length.length / 2).toString(16) + length + items
}

const itemsOf = (list: string): string => {
  const lengthSize = Math.max(0, Number.parseInt(list.slice(0, 2), 16) - 0xf7)
  return list.slice(2 + 2 * lengthSize)
}

/** Whether `withSignature` suits it. A legacy transaction signs other items than it sends, and blobs may wrap theirs. */
export const onlyLacksSignature = ({ r, type }: TransactionSerializable): boolean =>
  r === undefined && (type === "eip1559" || type === "eip2930" || type === "eip7702")

/** A typed transaction (EIP-2718) from what was signed, which is its type and its list without the last three items. */
export const withSignature = (payload: Hex, { r, s, yParity }: Parts): Hex =>
  (payload.slice(0, 4) + list(itemsOf(payload.slice(4)) + (yParity === 0 ? "80" : "01") + scalar(r) + scalar(s))) as Hex
