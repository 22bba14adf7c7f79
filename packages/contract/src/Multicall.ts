import type { Abi, AbiError } from "@effect-web3/abi"
import type { Address, Hex } from "@effect-web3/primitives"
import type { Provider, ProviderError } from "@effect-web3/provider"
import type { InvalidRequest, NoContract, Reverted, TxRequest } from "@effect-web3/transaction"
import type { Effect, Either } from "effect"
import { multicall } from "./internal/multicall.js"

/** Where Multicall3 is on most chains. */
export const address: Address = "0xca11bde05977b3631167028862be2a173976ca11"

/** The options of `all`. */
export interface Options {
  /** Multicall3's address, on a chain where it has another. */
  readonly address?: Address | undefined
  /** The most call data in one `eth_call`. Default: 65,536 bytes, which is about 290 `balanceOf` calls. */
  readonly maxBytes?: number | undefined
  /** How many `eth_call`s run at a time. Default: 4. */
  readonly concurrency?: number | undefined
}

type MethodOf<Request> = Request extends { readonly [TxRequest.MethodKey]?: infer Method }
  ? unknown extends Method
    ? TxRequest.Method<Hex, Abi.StandardReason, Provider.Provider>
    : Method
  : TxRequest.Method<Hex, Abi.StandardReason, Provider.Provider>

/** What became of one request. */
export type Result<Request> =
  MethodOf<Request> extends TxRequest.Method<infer A, infer Reason, unknown>
    ? Either.Either<A, Reverted<Reason> | NoContract | AbiError>
    : never

type Needs<Method> = Method extends TxRequest.Method<unknown, unknown, infer R> ? R : never

/**
 * Calls these requests at one block, and gives the result or the revert of each. Reads go through Multicall3, which
 * is their `msg.sender`. What it cannot stand in for is called alone: a write, a request with `from` or `value`, and
 * every request on a chain that lacks it.
 *
 * @example
 * ```ts
 * import { Contract, Erc20, Multicall } from "effect-web3"
 *
 * const usdc = Contract.make(Erc20.abi, "0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48")
 * const facts = Multicall.all([usdc.request.symbol(), usdc.request.decimals()])
 * ```
 */
export const all = <const Requests extends ReadonlyArray<TxRequest<unknown, unknown, unknown>>>(
  requests: Requests,
  options: Options = {}
): Effect.Effect<
  { readonly [K in keyof Requests]: Result<Requests[K]> },
  ProviderError | InvalidRequest | AbiError,
  Needs<MethodOf<Requests[number]>>
> =>
  multicall(requests, {
    address: options.address ?? address,
    maxBytes: options.maxBytes ?? 65_536,
    concurrency: options.concurrency ?? 4
  }) as never
