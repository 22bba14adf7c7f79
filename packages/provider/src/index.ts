export type { NodeErrorKind, TransportErrorReason } from "@effect-web3/jsonrpc"
export { InvalidResponse, NodeError, TransportError } from "@effect-web3/jsonrpc"
export * as Eth from "./Eth.js"
export * as Head from "./Head.js"
export * as Net from "./Net.js"
export * as Personal from "./Personal.js"
export type { ProviderError } from "./Provider.js"
export * as Provider from "./Provider.js"
export * as ProviderState from "./ProviderState.js"
export type * from "./Requests.js"
export type * from "./Results.js"
export * as RpcSchema from "./RpcSchema.js"
export * from "./runWeb3.js"
export * as Web3 from "./Web3.js"

/** The newest block that the node knows. */
export type Head = import("./Head.js").Head
