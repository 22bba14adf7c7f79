import { blake2b } from "@noble/hashes/blake2.js"
import { base58 } from "@scure/base"

const context = Buffer.from("SS58PRE")

export const anyPrefix = "an SS58 prefix from 0 to 16383, but not 46 or 47"

export const isPrefix = (prefix: number): boolean =>
  Number.isInteger(prefix) && prefix >= 0 && prefix < 16_384 && prefix >> 1 !== 23

export const checksum = (data: Uint8Array): Uint8Array => blake2b(Buffer.concat([context, data])).subarray(0, 2)

/** For a prefix and bytes that are known to be valid. */
export const toSs58 = (bytes: Uint8Array, prefix: number): string => {
  const head = prefix < 64 ? [prefix] : [((prefix & 0xfc) >> 2) | 0x40, (prefix >> 8) | ((prefix & 3) << 6)]
  const data = Buffer.concat([Uint8Array.from(head), bytes])
  return base58.encode(Buffer.concat([data, checksum(data)]))
}
