import type { Hex } from "@effect-web3/primitives"
import { Predicate } from "effect"
import type { Codec } from "../codec.js"
import * as results from "../results.js"

export interface BlockRef {
  readonly number: bigint
  readonly hash: Hex
}

/** What places a block in the chain, and the JSON that it came from. */
export interface Header extends BlockRef {
  readonly parentHash: Hex
  readonly timestamp: bigint
  readonly baseFeePerGas: bigint | undefined
  readonly data: Readonly<Record<string, unknown>>
}

export const header: Codec<Header> = (data) => {
  const { baseFeePerGas, hash, number, parentHash, timestamp } = results.head(data)
  return { number, hash, parentHash, timestamp, baseFeePerGas, data: data as Header["data"] }
}

export const transactionHashes = ({ data }: Header): ReadonlyArray<string> =>
  Array.isArray(data.transactions)
    ? data.transactions.map((one) => (Predicate.isRecord(one) ? one.hash : one)).filter(Predicate.isString)
    : []

export const hexOf = (number: bigint): Hex => `0x${number.toString(16)}`

export const zeroHash: Hex = `0x${"0".repeat(64)}`
