import { Context, Effect } from "effect"
import * as AmbientBlock from "../AmbientBlock.js"
import type { Provider, ProviderError } from "../Provider.js"
import type { Codec } from "./codec.js"
import { type Method, type Parameters, reader, writer } from "./method.js"
import { Tag } from "./service.js"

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

/** Declares a method that reads the state at its parameter `block`, which is the ambient block by default. */
export const stateRead = <A>(
  name: string,
  parameters: Parameters & { readonly block: Codec<unknown> },
  result: Codec<A>,
  check?: (result: unknown) => ProviderError | undefined
): Method<A> => {
  const at = Object.keys(parameters).indexOf("block")
  const write = writer(name, parameters)
  const parse = reader(name, result)
  const read = (result: unknown): Effect.Effect<A, ProviderError> => {
    const error = check?.(result)
    return error ? Effect.fail(error) : parse(result)
  }
  return (...args) => {
    const given = write(args)
    return Effect.withFiberRuntime(({ currentContext: context }) => {
      const ambient = (args[at] ?? undefined) === undefined ? Context.get(context, AmbientBlock.Current) : undefined
      const params = ambient === undefined ? given : write(Object.assign([...args], { [at]: ambient }))
      if (!Array.isArray(params)) return Effect.fail(params)
      // A block that may be left out is needed once something follows it.
      if (params.length > at) params[at] ??= "latest"
      const provider = Context.unsafeGet(context, Tag)
      return Effect.flatMap(
        isHash(params[at]) ? atHash(provider, name, params, at) : provider.request(name, params),
        read
      )
    })
  }
}
