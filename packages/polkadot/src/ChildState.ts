import { Hex } from "@effect-web3/primitives"
import { type Option, Schema } from "effect"
import { type Request, remote } from "./internal/client.js"
import { at, hexes, maybeHex, optional } from "./internal/wire.js"

/** The keys with a prefix in a child trie. */
export const getKeys: (childKey: Hex, prefix: Hex, at?: Hex) => Request<ReadonlyArray<Hex>> = remote(
  "childstate_getKeys",
  { params: Schema.Tuple(Hex.Schema, Hex.Schema, at), result: hexes }
)

/** A value in a child trie. */
export const getStorage: (childKey: Hex, key: Hex, at?: Hex) => Request<Option.Option<Hex>> = remote(
  "childstate_getStorage",
  { params: Schema.Tuple(Hex.Schema, Hex.Schema, at), result: maybeHex }
)

/** The hash of a value in a child trie. */
export const getStorageHash: (childKey: Hex, key: Hex, at?: Hex) => Request<Option.Option<Hex>> = remote(
  "childstate_getStorageHash",
  { params: Schema.Tuple(Hex.Schema, Hex.Schema, at), result: maybeHex }
)

/** The size of a value in a child trie. */
export const getStorageSize: (childKey: Hex, key: Hex, at?: Hex) => Request<Option.Option<number>> = remote(
  "childstate_getStorageSize",
  { params: Schema.Tuple(Hex.Schema, Hex.Schema, at), result: optional(Schema.NonNegativeInt) }
)
