import { JsonRpc } from "@effect-web3/jsonrpc"
import { Config, type ConfigError, Duration, Effect, Fiber, Layer, Predicate, Runtime, Scope } from "effect"
import { Polkadot } from "./internal/client.js"

export { estimateFee } from "./internal/assetFee.js"
export { Polkadot, remote } from "./internal/client.js"
export { type DecodedExtrinsic, decodeExtrinsic } from "./internal/decodeExtrinsic.js"
export type { FinalizedEvent } from "./internal/events/blockEvents.js"
export type { EventsQuery } from "./internal/events/query.js"
export { events } from "./internal/events/source.js"
export type { Call, Extension } from "./internal/extrinsic.js"
export type { Fee } from "./internal/fees.js"
export {
  callApi,
  constant,
  type EntriesQuery,
  type Entry,
  entries,
  metadata,
  type Query,
  query,
  type ReadOptions,
  storageKey,
  type WatchQuery,
  watch
} from "./internal/reading.js"
export type { Event, Receipt } from "./internal/receipt.js"
export { resume, type SendOptions, safeSend, signAndSend, type WaitOptions } from "./internal/sending.js"
export {
  type Extrinsic,
  newCall,
  newUnsigned,
  type Pending,
  type SignOptions,
  sign
} from "./internal/signing.js"

/** Where the node is, and how to talk to it. */
export interface Options extends JsonRpc.Connection, JsonRpc.Policy {
  /** How often the head is asked for over HTTP; a tenth as often on a WebSocket. Default: 1 second. */
  readonly pollInterval?: Duration.DurationInput | undefined
}

const defaultUrl = "ws://127.0.0.1:9944"

const isWrite = (method: string) => /^(author_(submit|rotate|remove)|engine_|dev_)/.test(method)

/** A connection over a JSON-RPC client of your own, such as `JsonRpc.fromTransport` in a test. */
export const fromClient = (
  client: JsonRpc.JsonRpc,
  options?: Pick<Options, "pollInterval">
): Effect.Effect<Polkadot, never, Scope.Scope> =>
  Effect.gen(function* () {
    const scope = yield* Effect.scope
    const runtime = yield* Effect.runtime()
    const states = new Map<unknown, Fiber.Fiber<unknown>>()
    const polkadot: Polkadot = {
      ...client,
      pollInterval: Duration.decode(options?.pollInterval ?? "1 second"),
      // Built in the connection's own context, not in that of its first user.
      state: <A>(build: Effect.Effect<A, never, Polkadot | Scope.Scope>) =>
        Effect.suspend(() => {
          if (!states.has(build)) {
            states.set(
              build,
              Runtime.runFork(runtime)(Scope.extend(Effect.provideService(build, Polkadot, polkadot), scope))
            )
          }
          return Effect.flatten(Fiber.await(states.get(build) as Fiber.Fiber<A>))
        })
    }
    return polkadot
  })

/** A connection (default `ws://127.0.0.1:9944`) that opens on first use, and closes with the scope. */
export const make = (urlOrOptions: JsonRpc.Url | Options = defaultUrl): Effect.Effect<Polkadot, never, Scope.Scope> => {
  const options: Options = Predicate.hasProperty(urlOrOptions, "url") ? urlOrOptions : { url: urlOrOptions }
  return Effect.flatMap(JsonRpc.make({ ...options, isWrite }), (client) => fromClient(client, options))
}

/** A Substrate node over WebSocket or HTTP, by default at `ws://127.0.0.1:9944`. */
export const layer = (urlOrOptions?: JsonRpc.Url | Options): Layer.Layer<Polkadot> =>
  Layer.scoped(Polkadot, make(urlOrOptions))

/** The node at `POLKADOT_RPC_URL`. */
export const layerConfig: Layer.Layer<Polkadot, ConfigError.ConfigError> = Layer.scoped(
  Polkadot,
  Effect.flatMap(Config.string("POLKADOT_RPC_URL"), make)
)
