import { Data, Effect } from "effect"
import type { Codec } from "../codec.js"
import { decoder } from "../method.js"
import type { Provider, ProviderError } from "../service.js"

/** The node that answered does not have something yet, or has it no longer. */
export class Lag extends Data.TaggedError("Lag")<{
  readonly method: string
  readonly message: string
  /** The block whose header or receipts are missing. */
  readonly block?: bigint | undefined
  /** What is missing may be a thing that this node never has, so it is not waited for as long. */
  readonly isDoubtful?: boolean | undefined
}> {}

export type Read<A> = Effect.Effect<A, ProviderError | Lag>

/** A request whose "no such block" is lag. */
export const request = (provider: Provider, method: string, params: ReadonlyArray<unknown>): Read<unknown> =>
  Effect.mapError(provider.request(method, params), (error) =>
    error._tag === "NodeError" && error.kind === "BlockNotFound" ? new Lag({ method, message: error.message }) : error
  )

export const parse = <A>(method: string, codec: Codec<A>, data: unknown): Effect.Effect<A, ProviderError> =>
  decoder(method, codec)(data)

/** Asks for something that must exist, so that null is lag too. */
export const requestExisting = <A>(
  provider: Provider,
  method: string,
  params: ReadonlyArray<unknown>,
  codec: Codec<A>
): Read<A> =>
  Effect.flatMap(
    request(provider, method, params),
    (data): Read<A> =>
      data === null
        ? Effect.fail(new Lag({ method, message: `${method} finds nothing for ${JSON.stringify(params[0])}` }))
        : parse(method, codec, data)
  )

/** A refusal that the same request would get again. */
export const isLasting = (error: ProviderError | Lag): error is ProviderError =>
  error._tag !== "Lag" && !error.isTransient
