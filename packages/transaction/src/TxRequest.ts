import type { Abi, AbiError } from "@effect-web3/abi"
import type { Address, Hex } from "@effect-web3/primitives"
import type { Provider, ProviderError } from "@effect-web3/provider"
import type { Effect, Either, Types } from "effect"
import type { InvalidRequest } from "./Errors.js"
import type { Params } from "./internal/model.js"

/** The key under which a request keeps its `Method`. It survives a spread, as in `{ ...request, gasLimit }`. */
export const MethodKey: unique symbol = Symbol.for("@effect-web3/transaction/TxRequest")

/** The calls that a request makes all or none of. */
export interface Batch {
  readonly calls: ReadonlyArray<{
    readonly params: Params & { readonly to: Address }
    readonly method: Method<unknown, unknown, unknown> | undefined
  }>
  /** Fails unless a key's address has code that makes them. */
  readonly requireExecutor: Effect.Effect<void, InvalidRequest | ProviderError, Provider.Provider>
}

/** What a contract knows about a request beyond its fields. */
export interface Method<out A, out Reason, out R> {
  /** The method's name, for messages. */
  readonly name: string
  readonly mutability: "pure" | "view" | "nonpayable" | "payable"
  readonly decodeResult: (data: Hex) => Either.Either<A, AbiError>
  readonly decodeRevert: (data: Hex) => Reason
  /** The function, by which a plan shows the arguments. */
  readonly selected?: Abi.Selected<ReadonlyArray<unknown>> | undefined
  /** Why the request could not be built. Sending or calling it fails with this. */
  readonly error?: AbiError | InvalidRequest | undefined
  /** The Provider that it goes to in place of the context's, in which case `R` is `never`. */
  readonly provider?: Provider.Provider | undefined
  /** What makes it a batch. */
  readonly batch?: Batch | undefined
  readonly _R?: Types.Covariant<R>
}

/** What to send or call, as a value. It carries its result, its revert reasons and the Provider that it needs. */
export interface TxRequest<out A = Hex, out Reason = Abi.StandardReason, out R = Provider.Provider> extends Params {
  readonly [MethodKey]?: Method<A, Reason, R>
}
