import { InvalidResponse, type JsonRpcError } from "@effect-web3/jsonrpc"
import { Hex } from "@effect-web3/primitives"
import { Effect, type Option, Schema, Stream } from "effect"
import { Polkadot, type Request, remote } from "./internal/client.js"
import { at, hexes, maybeHex, optional } from "./internal/wire.js"

/** The version of a runtime. */
export interface RuntimeVersion {
  readonly specName: string
  readonly implName: string
  readonly authoringVersion: number
  readonly specVersion: number
  readonly implVersion: number
  readonly transactionVersion: number
  /** The id and version of each runtime API. */
  readonly apis: ReadonlyArray<readonly [Hex, number]>
}

/** The values that some keys have at a block. */
export interface ChangeSet {
  readonly block: Hex
  readonly changes: ReadonlyArray<readonly [Hex, Option.Option<Hex>]>
}

const RuntimeVersion = Schema.Struct({
  specName: Schema.String,
  implName: Schema.String,
  authoringVersion: Schema.Int,
  specVersion: Schema.Int,
  implVersion: Schema.Int,
  transactionVersion: Schema.optionalWith(Schema.Int, { default: () => 1 }),
  apis: Schema.Array(Schema.Tuple(Hex.Schema, Schema.Int))
})
const ChangeSet = Schema.Struct({ block: Hex.Schema, changes: Schema.Array(Schema.Tuple(Hex.Schema, maybeHex)) })

/** Calls a runtime API, such as `"Core_version"`, with encoded arguments. */
export const call: (method: string, data: Hex, at?: Hex) => Request<Hex> = remote("state_call", {
  params: Schema.Tuple(Schema.String, Hex.Schema, at),
  result: Hex.Schema
})

/** `ChildState.getKeys`, on nodes from before 2020. */
export const getChildKeys: (
  childKey: Hex,
  childDefinition: Hex,
  childType: number,
  key: Hex,
  at?: Hex
) => Request<ReadonlyArray<Hex>> = remote("state_getChildKeys", {
  params: Schema.Tuple(Hex.Schema, Hex.Schema, Schema.NonNegativeInt, Hex.Schema, at),
  result: hexes
})

/** `ChildState.getStorage`, on nodes from before 2020. */
export const getChildStorage: (
  childKey: Hex,
  childDefinition: Hex,
  childType: number,
  key: Hex,
  at?: Hex
) => Request<Option.Option<Hex>> = remote("state_getChildStorage", {
  params: Schema.Tuple(Hex.Schema, Hex.Schema, Schema.NonNegativeInt, Hex.Schema, at),
  result: maybeHex
})

/** `ChildState.getStorageHash`, on nodes from before 2020. */
export const getChildStorageHash: (
  childKey: Hex,
  childDefinition: Hex,
  childType: number,
  key: Hex,
  at?: Hex
) => Request<Option.Option<Hex>> = remote("state_getChildStorageHash", {
  params: Schema.Tuple(Hex.Schema, Hex.Schema, Schema.NonNegativeInt, Hex.Schema, at),
  result: maybeHex
})

/** `ChildState.getStorageSize`, on nodes from before 2020. */
export const getChildStorageSize: (
  childKey: Hex,
  childDefinition: Hex,
  childType: number,
  key: Hex,
  at?: Hex
) => Request<Option.Option<number>> = remote("state_getChildStorageSize", {
  params: Schema.Tuple(Hex.Schema, Hex.Schema, Schema.NonNegativeInt, Hex.Schema, at),
  result: optional(Schema.NonNegativeInt)
})

/** All the keys with a prefix. Public nodes serve only `getKeysPaged`. */
export const getKeys: (prefix: Hex, at?: Hex) => Request<ReadonlyArray<Hex>> = remote("state_getKeys", {
  params: Schema.Tuple(Hex.Schema, at),
  result: hexes
})

/** Up to `count` keys with a prefix, from the first or from the one after `after`. */
export const getKeysPaged: (prefix: Hex, count: number, after: Hex | null, at?: Hex) => Request<ReadonlyArray<Hex>> =
  remote("state_getKeysPaged", {
    params: Schema.Tuple(Hex.Schema, Schema.Int.pipe(Schema.between(1, 1000)), Schema.NullOr(Hex.Schema), at),
    result: hexes
  })

/** The metadata, encoded. `Polkadot.metadata` reads it. */
export const getMetadata: (at?: Hex) => Request<Hex> = remote("state_getMetadata", {
  params: Schema.Tuple(at),
  result: Hex.Schema
})

/** The trie nodes that prove the values of these keys. */
export const getReadProof: (
  keys: ReadonlyArray<Hex>,
  at?: Hex
) => Request<{ readonly at: Hex; readonly proof: ReadonlyArray<Hex> }> = remote("state_getReadProof", {
  params: Schema.Tuple(hexes, at),
  result: Schema.Struct({ at: Hex.Schema, proof: hexes })
})

/** The version of the runtime. */
export const getRuntimeVersion: (at?: Hex) => Request<RuntimeVersion> = remote("state_getRuntimeVersion", {
  params: Schema.Tuple(at),
  result: RuntimeVersion
})

/** A value, encoded. */
export const getStorage: (key: Hex, at?: Hex) => Request<Option.Option<Hex>> = remote("state_getStorage", {
  params: Schema.Tuple(Hex.Schema, at),
  result: maybeHex
})

/** The hash of a value. */
export const getStorageHash: (key: Hex, at?: Hex) => Request<Option.Option<Hex>> = remote("state_getStorageHash", {
  params: Schema.Tuple(Hex.Schema, at),
  result: maybeHex
})

/** The size of a value. */
export const getStorageSize: (key: Hex, at?: Hex) => Request<Option.Option<number>> = remote("state_getStorageSize", {
  params: Schema.Tuple(Hex.Schema, at),
  result: optional(Schema.NonNegativeInt)
})

/** The changes to some keys over a range of blocks. */
export const queryStorage: (keys: ReadonlyArray<Hex>, from: Hex, to?: Hex) => Request<ReadonlyArray<ChangeSet>> =
  remote("state_queryStorage", { params: Schema.Tuple(hexes, Hex.Schema, at), result: Schema.Array(ChangeSet) })

/** The values of several keys. */
export const queryStorageAt: (keys: ReadonlyArray<Hex>, at?: Hex) => Request<ReadonlyArray<ChangeSet>> = remote(
  "state_queryStorageAt",
  { params: Schema.Tuple(hexes, at), result: Schema.Array(ChangeSet) }
)

/** The values of some keys now, and as they change. After a reconnection, all of them come again. Needs a WebSocket. */
export const subscribeStorage = (keys: ReadonlyArray<Hex>): Stream.Stream<ChangeSet, JsonRpcError, Polkadot> => {
  const method = "state_subscribeStorage"
  return Stream.unwrap(
    Effect.map(Polkadot, ({ subscribe }) =>
      subscribe({ method, params: [keys], unsubscribe: "state_unsubscribeStorage" })
    )
  ).pipe(
    Stream.mapEffect((changes) =>
      Effect.mapError(
        Schema.decodeUnknown(ChangeSet)(changes),
        () => new InvalidResponse({ method, detail: "not a set of changes" })
      )
    )
  )
}
