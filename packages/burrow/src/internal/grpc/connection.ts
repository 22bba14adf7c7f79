import type { JsonRpc } from "@effect-web3/jsonrpc"
import { Context, Duration, Effect, Either, Exit, Predicate, type Scope } from "effect"
import type { BurrowError } from "../../Errors.js"
import { chosen, fiveTimes, forever, type Retry } from "../retry.js"
import { isPrivate, notSent, reveal } from "../text.js"
import type { Channel } from "./channel.js"
import type { Options } from "./options.js"

export type { Options, Tls } from "./options.js"

/** The sends of one address take turns here. `next` is a guess, which the node's refusals correct. */
export interface Lane {
  readonly turn: Effect.Semaphore
  next?: bigint
}

export interface Connection {
  readonly channel: (method: string) => Effect.Effect<Channel, BurrowError>
  readonly timeout: Duration.DurationInput
  readonly retry: Retry
  readonly reconnect: Retry
  readonly maySendSecrets: boolean
  readonly lanes: Map<string, Lane>
  /** The hashes that sends are waiting for. */
  readonly awaited: Set<string>
  chainId?: string
}

/** A connection to a node or a key service. */
export interface Burrow {
  readonly _tag: "Burrow"
  /** @internal */
  readonly connection: Connection
}

/** The tag of the connection. */
export const Burrow: Context.Tag<Burrow, Burrow> = Context.GenericTag<Burrow>("@effect-web3/burrow/Burrow")

const parseUrl = ({ tls, url }: Options): Either.Either<URL, string> => {
  const text = String(reveal(url)).trim()
  const withPort = /:\d+\/?$/.test(text) ? text : `${text}:10997`
  const full = text.includes("://") ? text : `${tls ? "https" : "http"}://${withPort}`
  const parsed = URL.canParse(full) ? new URL(full) : undefined
  if (!parsed || !/^https?:$/.test(parsed.protocol) || parsed.href !== `${parsed.origin}/`) {
    return Either.left("the address is not valid: give host:port or http(s)://host:port, and credentials as headers")
  }
  return tls && parsed.protocol === "http:" ? Either.left("tls is set, but the URL is http://") : Either.right(parsed)
}

export const connect = (given: JsonRpc.Url | Options): Effect.Effect<Burrow, never, Scope.Scope> =>
  Effect.gen(function* () {
    const options: Options = Predicate.hasProperty(given, "url") ? given : { url: given }
    const url = parseUrl(options)
    const opened = yield* Effect.acquireRelease(
      Effect.map(
        Effect.promise(() => import("./channel.js")),
        ({ openChannel }) => Either.flatMap(url, (url) => openChannel(url, options))
      ),
      (opened) => Effect.sync(() => Either.getOrUndefined(opened)?.close())
    )
    const connection: Connection = {
      channel: (method) =>
        Exit.fromEither(Either.mapLeft(opened, (detail) => notSent("InvalidOptions", method, detail))),
      timeout: options.timeout ?? Duration.seconds(30),
      retry: chosen(options.retry, fiveTimes),
      reconnect: chosen(options.reconnect, forever),
      maySendSecrets:
        options.allowPlainTextSecrets === true || Either.getOrElse(Either.map(url, isPrivate), () => true),
      lanes: new Map(),
      awaited: new Set()
    }
    return { _tag: "Burrow", connection }
  })
