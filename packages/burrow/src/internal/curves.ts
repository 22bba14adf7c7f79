import { createHash } from "node:crypto"
import { type Address, Hex } from "@effect-web3/primitives"
import { Effect, Either } from "effect"

/** A signature scheme. Choose ed25519: a Burrow 0.34 node does not really check secp256k1 signatures. */
export type Curve = "ed25519" | "secp256k1"

export const curveTypes: Record<Curve, number> = { ed25519: 1, secp256k1: 2 }

export const curveOf = (type: number | undefined): Curve | undefined =>
  type === 1 ? "ed25519" : type === 2 ? "secp256k1" : undefined

export const sha256 = (bytes: Uint8Array): Hex => Hex.fromBytes(createHash("sha256").update(bytes).digest())

export const firstTwenty = (hash: Hex): Address => hash.slice(0, 42) as Address

/** Its functions throw on malformed keys and signatures. */
interface Scheme {
  readonly random: () => Uint8Array
  readonly publicKey: (secret: Uint8Array) => Uint8Array
  readonly address: (publicKey: Uint8Array) => Address
  readonly sign: (message: Uint8Array, secret: Uint8Array) => Uint8Array
  readonly verify: (signature: Uint8Array, message: Uint8Array, publicKey: Uint8Array) => boolean
}

const firstRecoveryByte = 27

export const schemes: Record<Curve, Effect.Effect<Scheme>> = {
  ed25519: Effect.promise(async () => {
    const { ed25519 } = await import("@noble/curves/ed25519.js")
    return {
      random: () => ed25519.utils.randomSecretKey(),
      publicKey: (secret) => ed25519.getPublicKey(secret),
      address: (publicKey) => firstTwenty(sha256(publicKey)),
      sign: (message, secret) => ed25519.sign(message, secret),
      verify: (signature, message, publicKey) => ed25519.verify(signature, message, publicKey, { zip215: false })
    }
  }),
  secp256k1: Effect.promise(async () => {
    const { secp256k1 } = await import("@noble/curves/secp256k1.js")
    const digest = (message: Uint8Array) => Hex.toBytes(Hex.keccak256(message))
    const { Point } = secp256k1
    return {
      random: () => secp256k1.utils.randomSecretKey(),
      publicKey: (secret) => secp256k1.getPublicKey(secret, false),
      address: (publicKey) => `0x${Hex.keccak256(Point.fromBytes(publicKey).toBytes(false).subarray(1)).slice(-40)}`,
      sign: (message, secret) => {
        const signature = secp256k1.sign(digest(message), secret, { prehash: false, format: "recovered" })
        return signature.with(0, signature[0]! + firstRecoveryByte)
      },
      verify: (signature, message, publicKey) => {
        const recovered = signature.with(0, signature[0]! - firstRecoveryByte)
        const signer = secp256k1.recoverPublicKey(recovered, digest(message), { prehash: false })
        return Point.fromBytes(signer).equals(Point.fromBytes(publicKey))
      }
    }
  })
}

/** Nothing, for what is not a public key. */
export const addressOf = (curve: Curve, publicKey: Hex): Effect.Effect<Address | undefined> =>
  Effect.map(schemes[curve], (scheme) =>
    Either.getOrUndefined(Either.try(() => scheme.address(Hex.toBytes(publicKey))))
  )
