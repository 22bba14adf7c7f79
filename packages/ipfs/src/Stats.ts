import { type Effect, Schema } from "effect"
import type { IpfsError } from "./IpfsError.js"
import { call, type Ipfs } from "./internal/client.js"
import { count, object } from "./internal/shapes.js"

/** Traffic in bytes, and in bytes a second. */
export interface Bandwidth {
  readonly totalIn: number
  readonly totalOut: number
  readonly rateIn: number
  readonly rateOut: number
}

/** The node's traffic, or that of one peer or protocol. */
export const bandwidth = (
  options: { readonly peer?: string | undefined; readonly protocol?: string | undefined } = {}
): Effect.Effect<Bandwidth, IpfsError, Ipfs> =>
  call("stats/bw", {
    options: { peer: options.peer, proto: options.protocol },
    result: object({ totalIn: Schema.Number, totalOut: count, rateIn: count, rateOut: count })
  })
