// Several requests that go to the chain together.
import type { Abi, AbiError } from "@effect-web3/abi"
import type { Hex } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { InvalidRequest, Prepared, type TxRequest } from "@effect-web3/transaction"
import { Context, Either, Option, Predicate } from "effect"

export type Requests = ReadonlyArray<TxRequest<unknown, unknown, unknown>>

// A plain `{ to, value }` has no method, from which the types could be inferred.
type Typed<Request> = typeof TxRequest.MethodKey extends keyof Request ? Request : TxRequest

export type ResultOf<Request> = Typed<Request> extends TxRequest<infer A, unknown, unknown> ? A : Hex

export type ReasonOf<Request> = Request extends unknown
  ? Typed<Request> extends TxRequest<unknown, infer Reason, unknown>
    ? Reason
    : Abi.StandardReason
  : never

export type ContextOf<Request> = Request extends unknown
  ? Typed<Request> extends TxRequest<unknown, unknown, infer R>
    ? R
    : Provider.Provider
  : never

export interface Together {
  readonly each: ReadonlyArray<Prepared.Prepared<unknown, unknown>>
  /** Absent only if there are no requests. */
  readonly provider: Provider.Provider | undefined
}

export const invalid = (field: string, problem: string): Either.Either<never, InvalidRequest> =>
  Either.left(new InvalidRequest({ field, problem }))

/** Checks each request by itself: a `value` from `withParam` must not be paid once for each. */
export const prepareAll = (
  context: Context.Context<never>,
  requests: Requests,
  use: "call" | "send"
): Either.Either<Together, InvalidRequest | AbiError> => {
  if (!Array.isArray(requests)) return invalid("requests", "Expected an array")
  const prepared = Array.from(requests, (request, index) =>
    Either.mapLeft(
      Predicate.isObject(request)
        ? Prepared.make(Context.empty(), request as Requests[number], use)
        : invalid("request", "Expected one such as { to, value }"),
      (error) =>
        error._tag === "InvalidRequest"
          ? new InvalidRequest({ field: error.field, problem: `${error.problem} (request ${index})` })
          : error
    )
  )
  return Either.flatMap(Either.all(prepared), (each) => {
    const ambient = Option.getOrUndefined(Context.getOption(context, Provider.Provider))
    const [provider, ...others] = new Set(each.map(({ method }) => method?.provider ?? ambient))
    return others.length > 0 ? invalid("requests", "They go to different Providers") : Either.right({ each, provider })
  })
}
