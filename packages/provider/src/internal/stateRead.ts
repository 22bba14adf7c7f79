import { Direct, type TransportError } from "@effect-web3/jsonrpc"
import { Context, Effect, Either } from "effect"
import * as AmbientBlock from "../AmbientBlock.js"
import type { Codec } from "./codec.js"
import { type Method, type Parameters, reader, writer } from "./method.js"
import type { ProviderError } from "./service.js"
import { Provider } from "./service.js"

const isHash = (block: unknown): boolean => typeof block === "string" && block.length === 66

const isUnexplained = (error: ProviderError): boolean =>
  error._tag === "NodeError" && error.kind === "Unknown" && !error.isTransient

/** The specification allows a bare hash as the block. Hardhat takes it only in the form of EIP-1898. */
const atHash = (provider: Provider, name: string, params: ReadonlyArray<unknown>, at: number) =>
  Effect.catchIf(provider.request(name, params), isUnexplained, (refusal) =>
    Effect.mapError(provider.request(name, params.with(at, { blockHash: params[at] })), (error) =>
      isUnexplained(error) && error._tag === "NodeError" && error.code === -32602 ? refusal : error
    )
  )

/** What the caller makes of a result of type `Result`. */
export interface Next<Result, A, E, R> extends Pick<Direct.Next<A, E, R>, "onFailure"> {
  readonly onSuccess: (result: Result) => Effect.Effect<A, E, R>
}

type Args = ReadonlyArray<unknown>
type Params = Array<unknown> | TransportError

/** The parts of a read of state, as plain functions. */
export interface StateRead<Result> {
  readonly write: (args: Args) => Params
  /** With the ambient block, if the arguments name none. `given` is what `write` has made of them. */
  readonly paramsIn: (context: Context.Context<never>, args: Args, given: Params) => Params
  readonly parsing: <A, E, R>(next: Next<Result, A, E, R>) => Direct.Next<A, E, R>
  readonly ask: <A, E, R>(provider: Provider, params: Args, next: Direct.Next<A, E, R>) => Effect.Effect<A, E, R>
}

type Declaration<Result> = [
  name: string,
  parameters: Parameters & { readonly block: Codec<unknown> },
  result: Codec<Result>,
  check?: (result: unknown) => ProviderError | undefined
]

export const declare = <Result>(...[name, parameters, result, check]: Declaration<Result>): StateRead<Result> => {
  const at = Object.keys(parameters).indexOf("block")
  const write = writer(name, parameters)
  const parse = reader(name, result)
  return {
    write,
    paramsIn: (context, args, given) => {
      const ambient = (args[at] ?? undefined) === undefined ? Context.get(context, AmbientBlock.Current) : undefined
      const params = ambient === undefined ? given : write(Object.assign([...args], { [at]: ambient }))
      // A block that may be left out is needed once something follows it.
      if (Array.isArray(params) && params.length > at) params[at] ??= "latest"
      return params
    },
    parsing: ({ onSuccess, onFailure }) => ({
      onFailure,
      onSuccess: (result) => {
        const error = check?.(result)
        if (error) return onFailure(error)
        return Either.match(parse(result), { onLeft: onFailure, onRight: onSuccess })
      }
    }),
    ask: (provider, params, next) =>
      isHash(params[at])
        ? Effect.matchEffect(atHash(provider, name, params, at), next)
        : Direct.ask(provider, name, params, next)
  }
}

export const toMethod = <Result>({ write, paramsIn, parsing, ask }: StateRead<Result>): Method<Result> => {
  const next = parsing<Result, ProviderError, never>({ onSuccess: Effect.succeed, onFailure: Effect.fail })
  return (...args) => {
    const given = write(args)
    return Effect.withFiberRuntime((fiber) => {
      const params = paramsIn(fiber.currentContext, args, given)
      return Array.isArray(params)
        ? ask(Context.unsafeGet(fiber.currentContext, Provider), params, next)
        : Effect.fail(params)
    })
  }
}

/** Declares a method that reads the state at its parameter `block`, which is the ambient block by default. */
export const stateRead = <Result>(...declaration: Declaration<Result>): Method<Result> =>
  toMethod(declare(...declaration))
