import { Hex } from "@effect-web3/primitives"
import { Effect, Schema } from "effect"
import { type Request, remote } from "./internal/client.js"
import { ask, loose } from "./internal/wire.js"
import * as Ss58 from "./Ss58.js"

/** Whether the node is keeping up. */
export interface Health {
  readonly peers: number
  readonly isSyncing: boolean
  readonly shouldHavePeers: boolean
}

/** A connected node. */
export interface Peer {
  readonly peerId: string
  readonly roles: string
  readonly bestHash: Hex
  readonly bestNumber: number
}

/** What the chain's specification says about it, with any fields of its own. A list is for several tokens. */
export interface Properties {
  readonly ss58Format?: number | null | undefined
  readonly tokenDecimals?: number | ReadonlyArray<number> | null | undefined
  readonly tokenSymbol?: string | ReadonlyArray<string> | null | undefined
  readonly [name: string]: unknown
}

const oneOrMore = <A>(schema: Schema.Schema<A>) =>
  Schema.optional(Schema.Union(schema, Schema.Array(schema), Schema.Null))

const Health = Schema.Struct({ peers: Schema.Int, isSyncing: Schema.Boolean, shouldHavePeers: Schema.Boolean })
const Peer = Schema.Struct({
  peerId: Schema.String,
  roles: Schema.String,
  bestHash: Hex.Schema,
  bestNumber: Schema.Int
})
const Properties = Schema.Struct(
  {
    ss58Format: Schema.optional(Schema.NullOr(Schema.Int)),
    tokenDecimals: oneOrMore(Schema.Int),
    tokenSymbol: oneOrMore(Schema.String)
  },
  loose
)

/** An account's next nonce, counting what it has in the pool. */
export const accountNextIndex: (address: string) => Request<number> = remote("system_accountNextIndex", {
  params: Schema.Tuple(Ss58.Schema),
  result: Schema.NonNegativeInt
})

/** Keeps a connection to a peer open. */
export const addReservedPeer: (multiaddress: string) => Request<void> = remote("system_addReservedPeer", {
  params: Schema.Tuple(Schema.String),
  result: Schema.Void
})

/** The chain's name. */
export const chain: Request<string> = ask("system_chain", Schema.String)

/** `"Development"`, `"Local"`, `"Live"`, or a custom one. */
export const chainType: Request<string | { readonly Custom: string }> = ask(
  "system_chainType",
  Schema.Union(Schema.String, Schema.Struct({ Custom: Schema.String }))
)

/** Whether the node has peers and is in sync. */
export const health: Request<Health> = ask("system_health", Health)

/** The multiaddresses that the node listens on. */
export const localListenAddresses: Request<ReadonlyArray<string>> = ask(
  "system_localListenAddresses",
  Schema.Array(Schema.String)
)

/** The node's peer id. */
export const localPeerId: Request<string> = ask("system_localPeerId", Schema.String)

/** The name of the node's software. */
export const name: Request<string> = ask("system_name", Schema.String)

/** The state of the node's networking, whose shape Substrate does not promise. */
export const networkState: Request<Readonly<Record<string, unknown>>> = Effect.catchIf(
  ask("system_networkState", loose),
  (error) => error._tag === "NodeError" && error.kind === "MethodNotFound",
  () => ask("system_unstable_networkState", loose)
)

/** Such as `"Full"` or `"Authority"`. */
export const nodeRoles: Request<ReadonlyArray<string>> = ask("system_nodeRoles", Schema.Array(Schema.String))

/** The connected nodes. */
export const peers: Request<ReadonlyArray<Peer>> = ask("system_peers", Schema.Array(Peer))

/** The chain's address prefix and tokens. */
export const properties: Request<Properties> = ask("system_properties", Properties)

/** Undoes `addReservedPeer`. */
export const removeReservedPeer: (peerId: string) => Request<void> = remote("system_removeReservedPeer", {
  params: Schema.Tuple(Schema.String),
  result: Schema.Void
})

/** The version of the node's software. */
export const version: Request<string> = ask("system_version", Schema.String)
