import { Direct, InvalidResponse, TransportError } from "@effect-web3/jsonrpc"
import { Context, Effect, Either, Exit, Option, Stream } from "effect"
import { attempt, type Codec } from "./codec.js"
import * as requests from "./requests.js"
import type { ProviderError } from "./service.js"
import { Provider } from "./service.js"

export type Rpc<A> = Effect.Effect<A, ProviderError, Provider>

export const invalidRequest = (method: string, detail: string): TransportError =>
  new TransportError({ reason: "InvalidRequest", method, detail, mayHaveArrived: false })

export const reader =
  <A>(method: string, codec: Codec<A>) =>
  (result: unknown): Either.Either<A, InvalidResponse> =>
    Either.mapLeft(attempt(codec, result, "result"), (detail) => new InvalidResponse({ method, detail }))

/** `reader`, for the answer that an effect gives. */
export const decoder = <A>(
  method: string,
  codec: Codec<A>
): ((result: unknown) => Effect.Effect<A, InvalidResponse>) => {
  const read = reader(method, codec)
  return (result) => Exit.fromEither(read(result))
}

export type Parameters = Record<string, Codec<unknown>>

export type Method<A> = (...args: ReadonlyArray<unknown>) => Rpc<A>

/** Makes the function that turns arguments into params, or tells which is wrong. */
export const writer = (
  name: string,
  parameters: Parameters
): ((args: ReadonlyArray<unknown>) => Array<unknown> | TransportError) => {
  const codecs = Object.entries(parameters)
  return (args) => {
    const params: Array<unknown> = []
    for (const [parameter, codec] of codecs) {
      const param = attempt(codec, args[params.length], parameter)
      const problem = Either.getLeft(param)
      if (Option.isSome(problem)) return invalidRequest(name, problem.value)
      params.push(Either.getOrThrow(param))
    }
    while (params.length > 0 && params.at(-1) === undefined) params.pop()
    return params
  }
}

/** Declares an RPC method: its name, its parameters in order, and its result. */
export const method = <A>(name: string, parameters: Parameters, result: Codec<A>): Method<A> => {
  const write = writer(name, parameters)
  const next: Direct.Next<A, ProviderError, never> = { onSuccess: decoder(name, result), onFailure: Effect.fail }
  return (...args) => {
    const params = write(args)
    if (!Array.isArray(params)) return Effect.fail(params)
    // One step of the fiber, where yielding the tag takes five.
    return Effect.withFiberRuntime((fiber) =>
      Direct.ask(Context.unsafeGet(fiber.currentContext, Provider), name, params, next)
    )
  }
}

/** Declares a method without parameters. */
export const value = <A>(name: string, result: Codec<A>): Rpc<A> => method(name, {}, result)()

/** The notifications of `eth_subscribe`. */
export const subscription = <A>(
  kind: string,
  filter: unknown,
  result: Codec<A>
): Stream.Stream<A, ProviderError, Provider> =>
  Effect.gen(function* () {
    const provider = yield* Provider
    const given = yield* Either.mapLeft(attempt(requests.trailing(requests.filter), filter, "filter"), (detail) =>
      invalidRequest("eth_subscribe", detail)
    )
    return Stream.mapEffect(provider.subscribe(given ? [kind, given] : [kind]), decoder("eth_subscribe", result))
  }).pipe(Stream.unwrap)
