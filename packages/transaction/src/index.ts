export * from "./Errors.js"
export * as FeeStrategy from "./FeeStrategy.js"
export * as Fees from "./Fees.js"
export * from "./Params.js"
export * as Prepared from "./Prepared.js"
export * as Rollup from "./Rollup.js"
export * as TxRequest from "./TxRequest.js"

import type { Abi } from "@effect-web3/abi"
import type { Hex } from "@effect-web3/primitives"
import type { Provider } from "@effect-web3/provider"
import type * as Request from "./TxRequest.js"

/** What to send or call, as a value. It carries its result, its revert reasons and the Provider that it needs. */
export type TxRequest<A = Hex, Reason = Abi.StandardReason, R = Provider.Provider> = Request.TxRequest<A, Reason, R>
