import { Effect, Either } from "effect"
import { Account, Address, Hex } from "effect-web3"
import secp256k1 from "secp256k1"

/** The recipe of docs/accounts.md. */
export const nativeAccount = (key: Uint8Array): ReturnType<typeof Account.fromSigner<never>> =>
  Account.fromSigner({
    address: Either.getOrThrow(Address.fromPublicKey(Hex.fromBytes(secp256k1.publicKeyCreate(key, false)))),
    sign: (digest) =>
      Effect.sync(() => {
        const { signature, recid } = secp256k1.ecdsaSign(Hex.toBytes(digest), key)
        return Buffer.concat([signature, Uint8Array.of(recid)])
      })
  })
