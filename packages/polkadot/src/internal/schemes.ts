import { blake256 } from "./hashing.js"

/** A signature scheme, as Substrate uses it. */
export interface Scheme {
  readonly secretOf: (seed: Uint8Array) => Uint8Array
  readonly publicKey: (secret: Uint8Array) => Uint8Array
  readonly hard: (secret: Uint8Array, chainCode: Uint8Array) => Uint8Array
  readonly soft?: (secret: Uint8Array, chainCode: Uint8Array) => Uint8Array
  readonly sign: (secret: Uint8Array, message: Uint8Array) => Uint8Array
  /** May throw on a malformed signature or key. */
  readonly verify: (message: Uint8Array, signature: Uint8Array, account: Uint8Array) => boolean
}

/** An ecdsa key is too long to be an account, so its hash is. */
export const accountOf = (publicKey: Uint8Array): Uint8Array =>
  publicKey.length === 33 ? blake256(publicKey) : publicKey

const hashed = (domain: string) => (secret: Uint8Array, chainCode: Uint8Array) =>
  blake256(Buffer.concat([Uint8Array.of(domain.length << 2), Buffer.from(domain), secret, chainCode]))

/** Each curve is loaded when it is first used. */
export const schemes = {
  sr25519: async (): Promise<Scheme> => {
    const { getPublicKey, HDKD, secretFromSeed, sign, verify } = await import("@scure/sr25519")
    return {
      secretOf: secretFromSeed,
      publicKey: getPublicKey,
      hard: HDKD.secretHard,
      soft: HDKD.secretSoft,
      sign,
      verify
    }
  },
  ed25519: async (): Promise<Scheme> => {
    const { ed25519 } = await import("@noble/curves/ed25519.js")
    return {
      secretOf: (seed) => seed,
      publicKey: (secret) => ed25519.getPublicKey(secret),
      hard: hashed("Ed25519HDKD"),
      sign: (secret, message) => ed25519.sign(message, secret),
      // The lax rules would let anyone sign for an account of small order, such as the zero one.
      verify: (message, signature, account) => ed25519.verify(signature, message, account, { zip215: false })
    }
  },
  ecdsa: async (): Promise<Scheme> => {
    const { secp256k1 } = await import("@noble/curves/secp256k1.js")
    // Substrate has the recovery byte last, and noble first.
    return {
      secretOf: (seed) => seed,
      publicKey: (secret) => secp256k1.getPublicKey(secret),
      hard: hashed("Secp256k1HDKD"),
      sign: (secret, message) => {
        const signature = secp256k1.sign(blake256(message), secret, { prehash: false, format: "recovered" })
        return Buffer.concat([signature.subarray(1), signature.subarray(0, 1)])
      },
      verify: (message, signature, account) => {
        const recovered = Buffer.concat([signature.subarray(64), signature.subarray(0, 64)])
        const signer = secp256k1.recoverPublicKey(recovered, blake256(message), { prehash: false })
        return Buffer.compare(accountOf(signer), accountOf(account)) === 0
      }
    }
  }
}
