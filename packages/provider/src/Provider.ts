import { JsonRpc, type NodeError } from "@effect-web3/jsonrpc"
import { Config, type ConfigError, type Duration, Effect, Layer, Redacted, type Scope } from "effect"
import { classify, isWrite } from "./internal/classify.js"
import { type Eip1193, type Eip1193Client, eip1193Of, transportOf } from "./internal/eip1193.js"
import { type Behaviour, makeProvider } from "./internal/make.js"
import { Provider } from "./internal/service.js"

export type { Eip1193, Eip1193Client } from "./internal/eip1193.js"

export type { Behaviour } from "./internal/make.js"
export { Provider, type ProviderError } from "./internal/service.js"

/** The options of `make` and `layer`. */
export interface Options extends JsonRpc.Connection, Behaviour {
  /**
   * Joins calls over HTTP, as the JSON-RPC client does. With `multicall`, concurrent reads of contracts are folded into
   * one call of Multicall3, and other calls are joined only if there is a `size`.
   */
  readonly batch?:
    | boolean
    | {
        readonly size?: number | undefined
        readonly wait?: Duration.DurationInput | undefined
        readonly multicall?: boolean | undefined
      }
    | undefined
  /** Signed transactions go only here, and to all of several at once. They are not given `headers`. */
  readonly broadcastUrl?: JsonRpc.Url | ReadonlyArray<JsonRpc.Url> | undefined
}

/** A Provider that connects on first use, and closes with the scope. */
export const make = (urlOrOptions: JsonRpc.Url | Options): Effect.Effect<Provider, never, Scope.Scope> => {
  const options: Options =
    typeof urlOrOptions === "object" && "url" in urlOrOptions ? urlOrOptions : { url: urlOrOptions }
  const { broadcastUrl, timeout, retry, trace } = options
  const folding = typeof options.batch === "object" && options.batch?.multicall ? options.batch : undefined
  const batch = folding && folding.size === undefined ? false : options.batch
  // An empty list must not mean the public node, so it goes to a client, which refuses it.
  const relayUrls =
    broadcastUrl === undefined
      ? []
      : Array.isArray(broadcastUrl) && broadcastUrl.length === 0
        ? [[]]
        : [broadcastUrl].flat()
  return Effect.flatMap(
    Effect.forEach(relayUrls, (url) => JsonRpc.make({ url, timeout, retry, trace, classify, isWrite })),
    (relays) =>
      makeProvider(
        options,
        [options.url].flat().length > 1,
        (dialect) => JsonRpc.make({ ...options, batch, ...dialect }),
        relays,
        folding && (folding.wait ?? 0)
      )
  )
}

/**
 * The node at an `http(s)://` or `ws(s)://` URL, or at an IPC path.
 *
 * @example
 * ```ts
 * import { Effect } from "effect"
 * import { Eth, Provider } from "effect-web3"
 *
 * const node = Provider.layer({ url: ["http://127.0.0.1:8545", "http://127.0.0.1:8546"], chainId: 1 })
 * const height = Effect.provide(Eth.blockNumber, node)
 * ```
 */
export const layer = (urlOrOptions: JsonRpc.Url | Options): Layer.Layer<Provider> =>
  Layer.scoped(Provider, make(urlOrOptions))

const urlsOf = (list: string): ReadonlyArray<JsonRpc.Url> =>
  list.split(/,(?=\s*(?:http|ws)s?:\/\/)/i).map((url) => Redacted.make(url))

/** The node at `ETH_RPC_URL`. Backups may follow it, after commas. */
export const layerConfig: Layer.Layer<Provider, ConfigError.ConfigError> = Layer.scoped(
  Provider,
  // `Config.redacted` would also strike out the message that the variable is not set.
  Effect.flatMap(Config.string("ETH_RPC_URL"), (list) => make({ url: urlsOf(list) }))
)

/** A Provider on a function of your own, such as a model of a node. All its waiting is on Effect's `Clock`. */
export const fromTransport = (
  transport: JsonRpc.Transport,
  options: Behaviour = {}
): Effect.Effect<Provider, never, Scope.Scope> =>
  makeProvider(options, false, (dialect) => JsonRpc.fromTransport(transport, { ...options, ...dialect }))

/** `fromTransport` as a Layer. */
export const layerTransport = (transport: JsonRpc.Transport, options?: Behaviour): Layer.Layer<Provider> =>
  Layer.scoped(Provider, fromTransport(transport, options))

/** The `NodeError` of a node's refusal, with its `kind` and `revertData`, for transports of your own. */
export const nodeError = (refusal: JsonRpc.Refusal): NodeError => JsonRpc.nodeError(refusal, classify)

/** Rides on another client. */
export const layerEip1193 = (
  client: Eip1193Client,
  options: Behaviour & Pick<Options, "timeout"> = {}
): Layer.Layer<Provider> => layerTransport(transportOf(client, options.timeout ?? "30 seconds"), options)

/** Lets viem (`custom`) or ethers (`BrowserProvider`) ride on this Provider, for as long as its scope is open. */
export const eip1193: Effect.Effect<Eip1193, never, Provider> = Effect.zipWith(
  Provider,
  Effect.runtime<never>(),
  eip1193Of
)

/** Declares an RPC method by its name and the Schemas of its params and result. */
export const remote: JsonRpc.Remote<Provider> = JsonRpc.remoteOn(Provider)
