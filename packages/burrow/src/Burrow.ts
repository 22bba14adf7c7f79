import type { JsonRpc } from "@effect-web3/jsonrpc"
import { Config, type ConfigError, Effect, Layer, type Scope } from "effect"
import { Burrow, connect } from "./internal/grpc/connection.js"
import type { Options } from "./internal/grpc/options.js"

export { Burrow, type Options, type Tls } from "./internal/grpc/connection.js"
export type { Streaming, Unary } from "./internal/grpc/methods.js"
export { type Params, withParam } from "./internal/params.js"
export type { Log, Receipt } from "./internal/receiptModel.js"
export { chainId, type SendOptions, send, transfer, wait } from "./internal/sending.js"

const defaultUrl = "localhost:10997"

/** A gRPC connection (default `localhost:10997`) that opens on first use, and closes with the scope. */
export const make = (urlOrOptions: JsonRpc.Url | Options = defaultUrl): Effect.Effect<Burrow, never, Scope.Scope> =>
  connect(urlOrOptions)

/** A Burrow node over gRPC, by default at `localhost:10997`. */
export const layer = (urlOrOptions?: JsonRpc.Url | Options): Layer.Layer<Burrow> =>
  Layer.scoped(Burrow, make(urlOrOptions))

/** The node at `BURROW_URL`. */
export const layerConfig: Layer.Layer<Burrow, ConfigError.ConfigError> = Layer.scoped(
  Burrow,
  Effect.flatMap(Config.string("BURROW_URL"), make)
)
