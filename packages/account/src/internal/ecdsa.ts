import { Address, Hex } from "@effect-web3/primitives"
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

export const lowS = (r: bigint, s: bigint, yParity: number): Parts =>
  s > order / 2n ? { r: word(r), s: word(order - s), yParity: yParity ^ 1 } : { r: word(r), s: word(s), yParity }

/** Reads `r`, `s` and a last byte of 0, 1, 27 or 28. */
export const split = (signature: Hex): Option.Option<Parts> => {
  const match = /^0x([0-9a-f]{64})([0-9a-f]{64})(00|01|1b|1c)$/i.exec(signature)
  if (match === null) return Option.none()
  const [r, s] = [BigInt(`0x${match[1]}`), BigInt(`0x${match[2]}`)]
  const isScalar = (value: bigint): boolean => value > 0n && value < order
  return isScalar(r) && isScalar(s) ? Option.some(lowS(r, s, Number.parseInt(match[3]!, 16) % 27)) : Option.none()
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
