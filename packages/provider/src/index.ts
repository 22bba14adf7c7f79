export type { NodeErrorKind, TransportErrorReason } from "@effect-web3/jsonrpc"
export { InvalidResponse, NodeError, TransportError } from "@effect-web3/jsonrpc"
export * as AmbientBlock from "./AmbientBlock.js"
export * as Batches from "./Batches.js"
export * as Blocks from "./Blocks.js"
export * as Calls from "./Calls.js"
export * as Checkpoints from "./Checkpoints.js"
export * as Eth from "./Eth.js"
export * as Head from "./Head.js"
export * as Logs from "./Logs.js"
export * as Net from "./Net.js"
export * as Personal from "./Personal.js"
export type { ProviderError } from "./Provider.js"
export * as Provider from "./Provider.js"
export * as ProviderState from "./ProviderState.js"
export * as Receipt from "./Receipt.js"
export type * from "./Requests.js"
export type * from "./Results.js"
export * as RpcSchema from "./RpcSchema.js"
export * from "./runWeb3.js"
export * as Source from "./Source.js"
export * from "./StreamErrors.js"
export * as Transfers from "./Transfers.js"
export * as Watchlist from "./Watchlist.js"
export * as Web3 from "./Web3.js"

/** What a mined transaction did. */
export type Receipt = import("./Results.js").Receipt

/** The newest block that the node knows. */
export type Head = import("./Head.js").Head

/** A Stream of the chain that `Checkpoints.consume` can also resume. */
export type Source<
  A,
  E = import("./Source.js").Error,
  R = import("./Provider.js").Provider
> = import("./Source.js").Source<A, E, R>

/** Addresses that grow in number while a stream follows them. */
export type Watchlist<E = never, R = never> = import("./Watchlist.js").Watchlist<E, R>
