import { Hex } from "@effect-web3/primitives"
import { Redacted, Schema } from "effect"
import { type Request, remote } from "./internal/client.js"
import { ask, hexes } from "./internal/wire.js"

/** Whether the keystore has the secret of a key, for a type such as `"aura"`. */
export const hasKey: (publicKey: Hex, keyType: string) => Request<boolean> = remote("author_hasKey", {
  params: Schema.Tuple(Hex.Schema, Schema.String),
  result: Schema.Boolean
})

/** Whether the keystore has the secrets of all these session keys. */
export const hasSessionKeys: (sessionKeys: Hex) => Request<boolean> = remote("author_hasSessionKeys", {
  params: Schema.Tuple(Hex.Schema),
  result: Schema.Boolean
})

const insert = remote("author_insertKey", {
  params: Schema.Tuple(Schema.String, Schema.RedactedFromSelf(Schema.String), Hex.Schema),
  result: Schema.Void
})

/** Puts a key into the keystore. Its secret URI travels to the node. */
export const insertKey = (keyType: string, uri: string | Redacted.Redacted, publicKey: Hex): Request<void> =>
  insert(keyType, Redacted.isRedacted(uri) ? uri : Redacted.make(uri), publicKey)

/** The extrinsics in the pool that are ready for a block. */
export const pendingExtrinsics: Request<ReadonlyArray<Hex>> = ask("author_pendingExtrinsics", hexes)

/** Removes extrinsics from the pool and bans them for a while. Gives the hashes of those removed. */
export const removeExtrinsic: (
  extrinsics: ReadonlyArray<{ readonly hash: Hex } | { readonly extrinsic: Hex }>
) => Request<ReadonlyArray<Hex>> = remote("author_removeExtrinsic", {
  params: Schema.Tuple(
    Schema.Array(Schema.Union(Schema.Struct({ hash: Hex.Schema }), Schema.Struct({ extrinsic: Hex.Schema })))
  ),
  result: hexes
})

/** Makes new session keys, and gives their public parts. */
export const rotateKeys: Request<Hex> = ask("author_rotateKeys", Hex.Schema)

/** Puts an extrinsic into the pool, and gives its hash. */
export const submitExtrinsic: (extrinsic: Hex) => Request<Hex> = remote("author_submitExtrinsic", {
  params: Schema.Tuple(Hex.Schema),
  result: Hex.Schema
})
