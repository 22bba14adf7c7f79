import type { JsonRpc } from "@effect-web3/jsonrpc"
import { Config, type ConfigError, Effect, Layer, type Scope } from "effect"
import { connect, Legacy, type Options } from "./internal/legacy/client.js"

export { Legacy, type Options } from "./internal/legacy/client.js"
export type { Answer } from "./internal/legacy/declare.js"
export * from "./internal/legacy/events.js"
export * from "./internal/legacy/methods.js"
export type * from "./internal/legacy/model.js"
export * from "./internal/legacy/signing.js"
export * from "./internal/legacy/unsafe.js"

const defaultUrl = "http://localhost:1337"

/** A connection (default `http://localhost:1337`) that checks the node's dialect on first use. */
export const make = (urlOrOptions: JsonRpc.Url | Options = defaultUrl): Effect.Effect<Legacy, never, Scope.Scope> =>
  connect(urlOrOptions)

/** A Burrow 0.17 node, by default at `http://localhost:1337`. */
export const layer = (urlOrOptions?: JsonRpc.Url | Options): Layer.Layer<Legacy> =>
  Layer.scoped(Legacy, make(urlOrOptions))

/** The node at `BURROW_LEGACY_URL`. */
export const layerConfig: Layer.Layer<Legacy, ConfigError.ConfigError> = Layer.scoped(
  Legacy,
  Effect.flatMap(Config.string("BURROW_LEGACY_URL"), make)
)
