import { Effect, Layer, type Schema, type Scope } from "effect"
import type { JsonRpcError, NodeError } from "./Errors.js"
import { makeClient } from "./internal/client.js"
import { endpointOfTransport, openEndpoint } from "./internal/endpoint.js"
import {
  type Dialect,
  JsonRpc,
  type Options,
  type Params,
  type Policy,
  type Refusal,
  type Transport,
  type Url
} from "./internal/model.js"
import { readRefusal } from "./internal/refusal.js"
import { declare } from "./internal/remote.js"

export {
  type Connection,
  type Dialect,
  type Headers,
  JsonRpc,
  type Options,
  type Params,
  type Policy,
  type Refusal,
  type Subscription,
  type Transport,
  type Url
} from "./internal/model.js"

const withUrl = (options: Url | Options): Options =>
  typeof options === "object" && "url" in options ? options : { url: options }

/** A client that connects on first use, and closes with the scope. An `HttpClient` in the context carries its HTTP. */
export const make = (urlOrOptions: Url | Options): Effect.Effect<JsonRpc, never, Scope.Scope> => {
  const options = withUrl(urlOrOptions)
  const urls = [options.url].flat()
  return Effect.forEach(urls.length > 0 ? urls : [""], (url) => openEndpoint(url, options)).pipe(
    Effect.flatMap((endpoints) => makeClient(endpoints, options))
  )
}

/** A client on a transport of your own, with retries and rate limits on Effect's `Clock`. */
export const fromTransport = (
  transport: Transport,
  options: Policy & Pick<Dialect, "isWrite" | "admit"> = {}
): Effect.Effect<JsonRpc, never, Scope.Scope> => makeClient([endpointOfTransport(transport)], options)

/** `make` as a Layer. */
export const layer = (urlOrOptions: Url | Options): Layer.Layer<JsonRpc> => Layer.scoped(JsonRpc, make(urlOrOptions))

/** The `NodeError` of a refusal, for transports of your own. */
export const nodeError = (refusal: Refusal, classify?: Dialect["classify"]): NodeError => readRefusal(refusal, classify)

/** Declares a method. A tuple of params gives positional arguments, and a struct gives one object of named ones. */
export type Remote<R> = <P, PI extends Params, A, I>(
  method: string,
  schemas: { readonly params: Schema.Schema<P, PI>; readonly result: Schema.Schema<A, I> }
) => (...args: [P] extends [ReadonlyArray<unknown>] ? P : [params: P]) => Effect.Effect<A, JsonRpcError, R>

/** The `remote` of a service of your own: `remoteOn(MyNode)`. */
export const remoteOn =
  <R>(service: Effect.Effect<{ readonly request: Transport }, never, R>): Remote<R> =>
  (method, schemas) =>
    declare(service, method, schemas)

/** Declares a method of the `JsonRpc` in the context. */
export const remote: Remote<JsonRpc> = remoteOn(JsonRpc)
