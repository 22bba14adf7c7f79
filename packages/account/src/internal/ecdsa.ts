import { Address, Hex, lowerHex } from "@effect-web3/primitives"
import { Effect, Either, Option } from "effect"
import { curve } from "./lazy.js"

/** A signature in the form that Ethereum accepts: a low `s` (EIP-2), and which of two keys it recovers to. */
export interface Parts {
  readonly r: Hex
  readonly s: Hex
  readonly yParity: number
}

const order = 0xfffffffffffffffffffffffffffffffebaaedce6af48a03bbfd25e8cd0364141n

const word = (value: bigint): Hex => `0x${value.toString(16).padStart(64, "0")}`

// Words of one length and case compare as text as they do as numbers.
const [zero, halfOrder, wholeOrder] = [word(0n), word(order / 2n), word(order)]
const isScalar = (value: Hex): boolean => value > zero && value < wholeOrder

const parities = new Map<string | undefined, number>([
  ["00", 0],
  ["01", 1],
  ["1b", 0],
  ["1c", 1]
])

export const lowS = (r: bigint, s: bigint, yParity: number): Parts =>
  s > order / 2n ? { r: word(r), s: word(order - s), yParity: yParity ^ 1 } : { r: word(r), s: word(s), yParity }

/** Reads `r`, `s` and a last byte of 0, 1, 27 or 28. */
export const split = (signature: Hex): Option.Option<Parts> => {
  const hex = lowerHex(signature)
  const yParity = parities.get(hex?.slice(130))
  if (hex === undefined || yParity === undefined) return Option.none()
  const [r, s]: [Hex, Hex] = [`0x${hex.slice(2, 66)}`, `0x${hex.slice(66, 130)}`]
  if (!isScalar(r) || !isScalar(s)) return Option.none()
  return Option.some(s > halfOrder ? lowS(BigInt(r), BigInt(s), yParity) : { r, s, yParity })
}

export const join = ({ r, s, yParity }: Parts): Hex => Hex.concat(r, s, yParity === 0 ? "0x1b" : "0x1c")

export const addressOf = (publicKey: Uint8Array): Address =>
  Either.getOrThrow(Address.fromPublicKey(Hex.fromBytes(publicKey)))

export const recover = (digest: Hex, { r, s, yParity }: Parts): Effect.Effect<Option.Option<Address>> =>
  Effect.map(
    curve,
    Option.liftThrowable((secp256k1) =>
      addressOf(
        new secp256k1.Signature(BigInt(r), BigInt(s), yParity).recoverPublicKey(Hex.toBytes(digest)).toBytes(false)
      )
    )
  )
