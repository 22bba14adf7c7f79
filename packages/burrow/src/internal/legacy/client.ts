import { JsonRpc } from "@effect-web3/jsonrpc"
import { Context, type Duration, Effect, Predicate, Redacted, type Scope } from "effect"
import { refuseOnce } from "../once.js"
import { isPrivate, notSent, reveal } from "../text.js"
import { restClient } from "./rest.js"
import { routeOf } from "./routes.js"

/** Where the node is, and how to talk to it. */
export interface Options extends Omit<JsonRpc.Connection, "url" | "batch">, JsonRpc.Policy {
  /** `http(s)://host:1337`, or `ws(s)://host:1337` for the socket. */
  readonly url: JsonRpc.Url
  /** Uses the REST routes, for each request that has one that works. */
  readonly rest?: boolean | undefined
  /** How often events are asked for over HTTP. The node forgets a subscription after 10 s. Default 1 second. */
  readonly pollInterval?: Duration.DurationInput | undefined
  /** Lets the `unsafe` methods carry private keys to and from another host without TLS. */
  readonly allowPlainTextSecrets?: boolean | undefined
}

export interface Connection extends JsonRpc.JsonRpc {
  readonly pollInterval: Duration.DurationInput
  readonly maySendSecrets: boolean
}

/** A connection to the `burrow.*` API of a Burrow 0.17 node. */
export interface Legacy {
  readonly _tag: "Legacy"
  /** @internal */
  readonly connection: Connection
}

/** The tag of the connection. */
export const Legacy: Context.Tag<Legacy, Legacy> = Context.GenericTag<Legacy>("@effect-web3/burrow/Legacy")

// A poll empties the subscription, so it is no safer to repeat than a send.
const isSend = (method: string): boolean => /^burrow\.(broadcastTx|transact|send)/.test(method)

const isWrite = (method: string): boolean => isSend(method) || method.startsWith("burrow.eventPoll")

const probe = "burrow.getChainId"

const admit = (endpoint: JsonRpc.Transport) =>
  Effect.flatMap(endpoint(probe, {}), (answer) =>
    Predicate.hasProperty(answer, "ChainId")
      ? notSent(
          "Unsupported",
          probe,
          "the node speaks the dialect of Burrow 0.19, which is not supported. Legacy is for 0.17, and Burrow.layer for 0.34"
        )
      : Effect.void
  )

const wasRounded = (value: unknown, depth = 0): boolean =>
  typeof value === "number"
    ? Math.abs(value) > Number.MAX_SAFE_INTEGER
    : Predicate.isObject(value) && depth < 8 && Object.values(value).some((member) => wasRounded(member, depth + 1))

const baseOf = (url: JsonRpc.Url): URL | undefined => {
  const text = String(reveal(url)).trim()
  if (!/^(http|ws)s?:\/\//i.test(text) || !URL.canParse(text)) return undefined
  const base = new URL(text)
  base.pathname = base.pathname.replace(/(\/(socket)?rpc)?\/?$/, "")
  return base
}

const invalidUrl = (method: string) =>
  notSent("InvalidOptions", method, "the URL is not valid: give http(s)://host:port or ws(s)://host:port")

const open = (base: URL, options: Options): Effect.Effect<JsonRpc.JsonRpc, never, Scope.Scope> =>
  Effect.gen(function* () {
    const url = new URL(base)
    url.pathname = `${base.pathname.replace(/\/$/, "")}/${base.protocol.startsWith("ws") ? "socketrpc" : "rpc"}`
    const dialect = { stringIds: true, batch: false, isWrite, admit }
    const rpc = yield* JsonRpc.make({ ...options, ...dialect, url: Redacted.make(url.href) })
    const viaRoute = restClient(base, options)
    const rest = yield* JsonRpc.fromTransport((method, params) => viaRoute(method, routeOf(method, params)!), {
      ...options,
      isWrite,
      admit: () => Effect.asVoid(rpc.request(probe, {}))
    })

    const request = (method: string, params: JsonRpc.Params = {}) => {
      if (routeOf(method, params) === undefined) return rpc.request(method, params)
      if (isWrite(method)) return (options.rest ? rest : rpc).request(method, params)
      // A route fails without a reason, and JSON-RPC answers lose digits above 2^53. Each covers for the other.
      return options.rest
        ? Effect.catchIf(
            rest.request(method, params),
            (error) => error._tag === "NodeError" && error.status === 500,
            () => rpc.request(method, params)
          )
        : Effect.flatMap(rpc.request(method, params), (result) =>
            wasRounded(result) ? rest.request(method, params) : Effect.succeed(result)
          )
    }
    const guarded = (method: string, params?: JsonRpc.Params) =>
      isSend(method) ? Effect.zipRight(refuseOnce(method), request(method, params)) : request(method, params)
    return { ...rpc, request: guarded }
  })

export const connect = (given: JsonRpc.Url | Options): Effect.Effect<Legacy, never, Scope.Scope> => {
  const options: Options = Predicate.hasProperty(given, "url") ? given : { url: given }
  const base = baseOf(options.url)
  return Effect.map(base ? open(base, options) : JsonRpc.fromTransport(invalidUrl), (client) => ({
    _tag: "Legacy",
    connection: {
      ...client,
      pollInterval: options.pollInterval ?? "1 second",
      maySendSecrets: options.allowPlainTextSecrets === true || base === undefined || isPrivate(base)
    }
  }))
}
