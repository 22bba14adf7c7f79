import { createRequire } from "node:module"
import { Address, Hex } from "@effect-web3/primitives"
import type { HDKey } from "@scure/bip32"
import { Either } from "effect"
import { AccountError } from "../AccountError.js"
import type { Curve } from "./lazy.js"

const firstHardened = 2 ** 31

/** The depth of `m/44'/60'/0'`. */
const accountDepth = 3

const invalid = (message: string): Either.Either<never, AccountError> =>
  Either.left(new AccountError({ reason: "InvalidKey", message }))

interface Parent {
  readonly xpub: string
  readonly key: HDKey
  readonly curve: Curve
}

/** The curve is slow to load, so importing this package must not load it. A bundler follows only a bare `require`. */
const libraries = (): [{ readonly HDKey: typeof HDKey }, { readonly secp256k1: Curve }] => {
  try {
    return [require("@scure/bip32"), require("@noble/curves/secp256k1.js")]
  } catch {
    const load = createRequire(import.meta.url)
    return [load("@scure/bip32"), load("@noble/curves/secp256k1.js")]
  }
}

/** Addresses are mostly derived many at a time, from one key. */
let newest: Parent | undefined

const parentOf = (xpub: string): Either.Either<Parent, AccountError> => {
  if (newest !== undefined && newest.xpub === xpub) return Either.right(newest)
  const [bip32, { secp256k1 }] = libraries()
  const parsed = Either.getOrUndefined(Either.try(() => bip32.HDKey.fromExtendedKey(xpub.trim())))
  if (parsed === undefined) return invalid("Invalid xpub: expected a BIP-32 extended public key with a valid checksum")
  if (parsed.privateKey) return invalid("Invalid xpub: this is an extended private key. Give its public key")
  const key = parsed.depth === accountDepth ? parsed.deriveChild(0) : parsed
  newest = { xpub, key, curve: secp256k1 }
  return Either.right(newest)
}

export const deriveAddress = (xpub: string, index: number): Either.Either<Address, AccountError> =>
  Number.isInteger(index) && index >= 0 && index < firstHardened
    ? Either.map(parentOf(xpub), ({ curve, key }) => {
        const point = curve.Point.fromBytes(key.deriveChild(index).publicKey!)
        return Either.getOrThrow(Address.fromPublicKey(Hex.fromBytes(point.toBytes(false))))
      })
    : invalid(`Invalid index: expected a whole number from 0 to ${firstHardened - 1}`)
