import { Effect, Either } from "effect"
import { Account, Address, Hex } from "effect-web3"
import * as secp256k1 from "tiny-secp256k1"

/** The recipe of docs/accounts.md. */
export const wasmAccount = (key: Uint8Array): ReturnType<typeof Account.fromSigner<never>> =>
  Account.fromSigner({
    address: Either.getOrThrow(Address.fromPublicKey(Hex.fromBytes(secp256k1.pointFromScalar(key, false)!))),
    sign: (digest) =>
      Effect.sync(() => {
        const { signature, recoveryId } = secp256k1.signRecoverable(Hex.toBytes(digest), key)
        return Uint8Array.of(...signature, recoveryId)
      })
  })
