import { InvalidResponse, type JsonRpcError } from "@effect-web3/jsonrpc"
import { Hex, Quantity } from "@effect-web3/primitives"
import { Effect, Option, Schema } from "effect"
import { makeMemo, type Request, remote, shared } from "./client.js"
import { ask, at, hexes, maybeHex, optional } from "./wire.js"

/** A block's header. */
export interface Header {
  readonly number: number
  readonly parentHash: Hex
  readonly stateRoot: Hex
  readonly extrinsicsRoot: Hex
  readonly digest: { readonly logs: ReadonlyArray<Hex> }
}

/** A header with its hash. */
export interface Head extends Header {
  readonly hash: Hex
}

/** A block, with the proofs of its finality if the node keeps them. */
export interface SignedBlock {
  readonly block: { readonly header: Header; readonly extrinsics: ReadonlyArray<Hex> }
  readonly justifications?: unknown
}

const Header = Schema.Struct({
  number: Schema.Union(Quantity.NumberSchema, Schema.Int),
  parentHash: Hex.Schema,
  stateRoot: Hex.Schema,
  extrinsicsRoot: Hex.Schema,
  digest: Schema.Struct({ logs: hexes })
})

/** A block, by default the best. */
export const getBlock: (hash?: Hex) => Request<Option.Option<SignedBlock>> = remote("chain_getBlock", {
  params: Schema.Tuple(at),
  result: optional(
    Schema.Struct({
      block: Schema.Struct({ header: Header, extrinsics: hexes }),
      justifications: Schema.optional(Schema.Unknown)
    })
  )
})

/** The hash at a height of the best chain, by default that of its head. */
export const getBlockHash: (number?: number) => Request<Option.Option<Hex>> = remote("chain_getBlockHash", {
  params: Schema.Tuple(Schema.optionalElement(Schema.NonNegativeInt)),
  result: maybeHex
})

/** The hash of the last finalized block. */
export const getFinalizedHead: Request<Hex> = ask("chain_getFinalizedHead", Hex.Schema)

/** A header, by default the best. */
export const getHeader: (hash?: Hex) => Request<Option.Option<Header>> = remote("chain_getHeader", {
  params: Schema.Tuple(at),
  result: optional(Header)
})

/** For a block that must exist. A node behind a balancer may lag, so its absence is a passing fault. */
export const required = <A>(method: string, block: unknown, request: Request<Option.Option<A>>): Request<A> =>
  Effect.flatMap(request, (found) =>
    Option.isSome(found)
      ? Effect.succeed(found.value)
      : Effect.fail(new InvalidResponse({ method, detail: `the node does not know block ${block}` }))
  )

export const hashAt = (number: number | undefined): Request<Hex> =>
  required("chain_getBlockHash", number, number === undefined ? getBlockHash() : getBlockHash(number))

const heads = shared(makeMemo<Head, JsonRpcError>(256))

export const headAt = (hash: Hex): Request<Head> =>
  Effect.flatMap(heads, (memo) =>
    memo(
      hash,
      Effect.map(required("chain_getHeader", hash, getHeader(hash)), (header) => ({ ...header, hash }))
    )
  )

/** Which end of the chain. */
export type Finality = "best" | "finalized"

export const tip = (finality: Finality): Request<Head> =>
  Effect.flatMap(finality === "best" ? hashAt(undefined) : getFinalizedHead, headAt)
