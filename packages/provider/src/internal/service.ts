import type { Direct, JsonRpc, JsonRpcError } from "@effect-web3/jsonrpc"
import type { Address, Hex } from "@effect-web3/primitives"
import { Context, type Duration, type Effect, type Scope, type Stream } from "effect"

export const Shared: unique symbol = Symbol.for("@effect-web3/provider/Shared")

export interface Folding {
  readonly isOn: boolean
  readonly add: (
    provider: Provider,
    read: Read,
    block: unknown,
    resume: (outcome: Direct.Outcome) => void
  ) => Direct.Attempt
}

/** What the modules of this package share through a Provider. */
export interface Shared {
  /** Its answers are not held to the last receipt's block. */
  readonly client: JsonRpc.JsonRpc
  readonly observe: (blockNumber: bigint) => void
  /** With `batch: { multicall: true }`. */
  readonly folding: Folding | undefined
  readonly state: <A>(build: Effect.Effect<A, never, Scope.Scope | Provider>) => Effect.Effect<A>
}

/** A call as on the wire. */
export interface Read {
  readonly to: Address
  readonly data: Hex
}

/** An Ethereum node. */
export interface Provider {
  /** Any method, with params and result as on the wire. */
  readonly request: (method: string, params?: JsonRpc.Params) => Effect.Effect<unknown, ProviderError>
  /** `eth_subscribe`, renewed after a reconnection. Needs a WebSocket or IPC. */
  readonly subscribe: (params: JsonRpc.Params) => Stream.Stream<unknown, ProviderError>
  /** Asked for once. */
  readonly chainId: Effect.Effect<number, ProviderError>
  readonly pollInterval: Duration.Duration
  readonly [Shared]: Shared
}

/** The tag of the node. */
export const Provider: Context.Tag<Provider, Provider> = Context.GenericTag<Provider>("@effect-web3/provider/Provider")

/** No answer (`TransportError`), a refusal (`NodeError`), or an answer that makes no sense (`InvalidResponse`). */
export type ProviderError = JsonRpcError
