import { keccak_256 } from "@noble/hashes/sha3.js"
import { Either, type Schema as S } from "effect"
import type { InvalidValue } from "./InvalidValue.js"
import { invalid, prefixed, stringSchema } from "./internal/parsing.js"
import { lowerHex } from "./lowerHex.js"

/** Whole bytes as `0x` and hex digits. */
export type Hex = `0x${string}`

const wholeBytes = (input: unknown): Hex | undefined => {
  const hex = lowerHex(input)
  return hex !== undefined && hex.length % 2 === 0 ? hex : undefined
}

/** Whether this is `0x` and an even number of hex digits, in any case. */
export const is = (input: unknown): input is Hex => wholeBytes(input) !== undefined

/** Checks hex and makes it lower-case. */
export const parse = (input: unknown): Either.Either<Hex, InvalidValue> => {
  const hex = wholeBytes(input)
  return hex === undefined ? invalid("0x and an even number of hex digits", input) : Either.right(hex)
}

/** Hex, checked and made lower-case in both directions. */
export const Schema: S.Schema<Hex, string> = stringSchema("Hex", prefixed, parse, parse)

/** The hex of these bytes. */
export const fromBytes = (bytes: Uint8Array): Hex => {
  // V8 keeps a short array inside its object, and would move it out to give its `buffer`, which costs more than a copy.
  const isShort = bytes instanceof Uint8Array && bytes.length <= 64
  const buffer = isShort ? Buffer.from(bytes) : Buffer.from(bytes.buffer, bytes.byteOffset, bytes.byteLength)
  return `0x${buffer.toString("hex")}`
}

/** The bytes of hex that is known to be valid: `parse` what came from outside first. */
export const toBytes = (hex: Hex): Uint8Array => new Uint8Array(Buffer.from(hex.slice(2), "hex"))

/** The hex of a text's UTF-8. */
export const fromText = (text: string): Hex => `0x${Buffer.from(text, "utf8").toString("hex")}`

/** The number of bytes. */
export const size = (hex: Hex): number => (hex.length - 2) / 2

/** Joins byte strings. */
export const concat = (...parts: ReadonlyArray<Hex>): Hex => `0x${parts.map((part) => part.slice(2)).join("")}`

/** As a plain Uint8Array, for which `@noble/hashes` has a faster path than for a Buffer. */
const viewOf = (hex: Hex): Uint8Array => {
  const { buffer, byteOffset, length } = Buffer.from(hex.slice(2), "hex")
  return new Uint8Array(buffer, byteOffset, length)
}

/** The Keccak-256 hash of bytes. To hash text, pass `fromText(text)`. */
export const keccak256 = (data: Hex | Uint8Array): Hex =>
  fromBytes(keccak_256(typeof data === "string" ? viewOf(data) : data))
