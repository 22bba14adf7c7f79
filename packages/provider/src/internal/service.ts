import type { JsonRpc } from "@effect-web3/jsonrpc"
import { Context, type Effect, type Scope } from "effect"
import type { Provider } from "../Provider.js"
import type { Folding } from "./folding.js"

export const Shared: unique symbol = Symbol.for("@effect-web3/provider/Shared")

/** What the modules of this package share through a Provider. */
export interface Shared {
  /** Its answers are not held to the last receipt's block. */
  readonly client: JsonRpc.JsonRpc
  readonly observe: (blockNumber: bigint) => void
  /** With `batch: { multicall: true }`. */
  readonly folding: Folding | undefined
  readonly state: <A>(build: Effect.Effect<A, never, Scope.Scope | Provider>) => Effect.Effect<A>
}

export const Tag: Context.Tag<Provider, Provider> = Context.GenericTag<Provider>("@effect-web3/provider/Provider")
