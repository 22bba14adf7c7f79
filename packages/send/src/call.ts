import type { Abi, AbiError } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import type { Hex } from "@effect-web3/primitives"
import { Calls, Provider, type ProviderError } from "@effect-web3/provider"
import { type InvalidRequest, type NoContract, Prepared, Reverted, type TxRequest } from "@effect-web3/transaction"
import { Context, Effect, Either, Exit, Option, type Types } from "effect"

/** How a call fails. */
export type CallError<Reason = Abi.StandardReason> =
  Reverted<Reason> | InvalidRequest | NoContract | AbiError | ProviderError

/**
 * Runs a request on the node without sending it. Its `from` is the Account, if there is one.
 *
 * @example
 * ```ts
 * import { Contract, call, Erc20 } from "effect-web3"
 *
 * const usdc = Contract.make(Erc20.abi, "0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48")
 * const wouldSucceed = call(usdc.request.transfer("0x00000000000000000000000000000000000a11ce", 5n))
 * ```
 */
export const call = <A = Hex, Reason = Abi.StandardReason, R = Provider.Provider>(
  request?: TxRequest<A, Reason, R>
): Effect.Effect<Types.NoInfer<A>, CallError<Types.NoInfer<Reason>>, Types.NoInfer<R>> =>
  Effect.withFiberRuntime(({ currentContext: context }): Effect.Effect<A, CallError<Reason>> => {
    const result = Prepared.make(context, request, "call")
    const invalid = Either.getLeft(result)
    if (Option.isSome(invalid)) return Effect.fail(invalid.value)
    const prepared = Either.getOrThrow(result)
    const { params, method } = prepared
    const from = params.from ?? Option.getOrUndefined(Context.getOption(context, Account.Account))?.address
    const provider = method?.provider ?? Context.unsafeGet(context, Provider.Provider)
    const isView = method?.mutability === "view" || method?.mutability === "pure"
    return Calls.run(context, provider, Prepared.toCall(params, from), params.block, isView, {
      onFailure: (error) => Effect.fail(Prepared.toReverted(method, error)),
      onSuccess: (data): Effect.Effect<A, CallError<Reason>> => {
        if (method === undefined) return Effect.succeed(data as A)
        // An old node gives a custom error as the result: a selector, and then whole words.
        if (data.length % 64 === 10) return Effect.fail(new Reverted({ data, reason: Prepared.reasonOf(method, data) }))
        const decoded = Exit.fromEither(method.decodeResult(data))
        if (data !== "0x") return decoded
        return Effect.zipRight(
          Effect.provideService(Prepared.requireCode(prepared, params.block), Provider.Provider, provider),
          decoded
        )
      }
    })
  })
