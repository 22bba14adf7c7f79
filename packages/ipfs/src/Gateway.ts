import { Context, Effect, Layer, type Redacted, type Scope, Stream } from "effect"
import type { Range } from "./Ipfs.js"
import { IpfsError } from "./IpfsError.js"
import { collect } from "./internal/client.js"
import { isName } from "./internal/directory.js"
import { type Endpoint, makeEndpoint, type Options } from "./internal/endpoint.js"
import { exchange, type Response, refusal } from "./internal/exchange.js"
import { contentPath } from "./internal/shapes.js"

/** An HTTP gateway. It is trusted: what it sends is not checked against the CID. */
export interface Gateway {
  readonly cat: (path: string, range?: Range) => Stream.Stream<Uint8Array, IpfsError>
}

/** The tag of a gateway. */
export const Gateway: Context.Tag<Gateway, Gateway> = Context.GenericTag("@effect-web3/ipfs/Gateway")

const command = "gateway"
const maxRedirects = 5

const failure = (reason: IpfsError["reason"], detail: string) => new IpfsError({ reason, command, detail })

const urlOf = (endpoint: Endpoint, path: string): Effect.Effect<URL, IpfsError> => {
  const full = contentPath(path)
  const segments = (/^\/ip[fn]s\//.test(full) ? full : `ipfs/${full}`).split("/").filter(Boolean)
  if (segments.length < 2 || !segments.every(isName)) {
    return failure("InvalidInput", `${JSON.stringify(path)} is not a CID, or a plain path below one`)
  }
  const url = new URL(endpoint.url)
  url.pathname = url.pathname.replace(/(\/ipfs)?\/?$/, "/") + segments.map(encodeURIComponent).join("/")
  return Effect.succeed(url)
}

/** Gateways move content to a subdomain of their own. Content can redirect too (`_redirects`), so no other host is followed. */
const follow = (
  endpoint: Endpoint,
  url: URL,
  headers: Record<string, string>,
  left: number
): Effect.Effect<Response<never>, IpfsError, Scope.Scope> =>
  Effect.flatMap(exchange<never>(endpoint, { command, method: "GET", url, headers }), (response) => {
    const { location } = response.headers
    if (response.status < 300 || response.status >= 400 || !location) return Effect.succeed(response)
    const next = URL.canParse(location, url.href) ? new URL(location, url) : undefined
    if (next?.protocol !== endpoint.url.protocol || !`.${next.host}`.endsWith(`.${endpoint.url.host}`)) {
      return failure(
        "Refused",
        `it redirects to another site (${next?.host}). If you trust that one, use it as the gateway`
      )
    }
    return left === 0 ? failure("InvalidResponse", "too many redirects") : follow(endpoint, next, headers, left - 1)
  })

/** For a gateway that ignores `Range`. */
const slice = (body: Response<never>["body"], start: number, end: number) =>
  body.pipe(
    Stream.mapAccum(0, (at, chunk) => [at + chunk.length, { at, chunk }]),
    Stream.takeWhile(({ at }) => at < end),
    Stream.map(({ at, chunk }) => chunk.subarray(Math.max(start - at, 0), end - at))
  )

/** Kubo's gateway also says "no link named" when it lacks the directory. Asking for that block tells the two apart. */
const rootCause = (endpoint: Endpoint, error: IpfsError): Effect.Effect<IpfsError, never, Scope.Scope> =>
  Effect.gen(function* () {
    const directory = error.missing === "Path" ? /" under (\w+)$/.exec(error.detail)?.[1] : undefined
    if (directory === undefined) return error
    const url = yield* urlOf(endpoint, directory)
    url.searchParams.set("format", "raw")
    const response = yield* follow(endpoint, url, {}, maxRedirects)
    return response.status === 404 ? yield* Effect.flip(refusal(endpoint, command, response)) : error
  }).pipe(Effect.orElseSucceed(() => error))

const read = (endpoint: Endpoint, path: string, { length, offset = 0 }: Range) =>
  Effect.gen(function* () {
    if (![offset, length ?? 0].every((n) => Number.isSafeInteger(n) && n >= 0)) {
      return yield* failure("InvalidInput", "offset and length must be whole numbers, and not negative")
    }
    if (length === 0) return Stream.empty
    const end = offset + (length ?? Number.POSITIVE_INFINITY)
    const partial = offset > 0 || length !== undefined
    const headers = partial ? { range: `bytes=${offset}-${length === undefined ? "" : end - 1}` } : {}
    const response = yield* follow(endpoint, yield* urlOf(endpoint, path), headers, maxRedirects)
    // Nothing is left from that offset on, which is no error for a node either.
    if (response.status === 416 && partial) return Stream.empty
    if (response.status >= 300) {
      return yield* Effect.flatMap(
        rootCause(endpoint, yield* Effect.flip(refusal(endpoint, command, response))),
        Effect.fail
      )
    }
    if (response.headers.etag?.includes('"DirIndex-')) return yield* failure("Refused", "this is a directory")
    if (response.status !== 206) return partial ? slice(response.body, offset, end) : response.body
    const [first, last, size] = response.headers["content-range"]?.match(/\d+/g)?.map(Number) ?? []
    return first === offset && last === Math.min(end, size ?? end) - 1
      ? response.body
      : yield* failure("Incomplete", "it sent another range than the one asked for")
  })

/** Connects to a gateway until the scope closes. */
export const make = (options: string | Redacted.Redacted | Options): Effect.Effect<Gateway, IpfsError, Scope.Scope> =>
  Effect.map(makeEndpoint(options), (endpoint) => ({
    cat: (path, range = {}) => Stream.unwrapScoped(read(endpoint, path, range))
  }))

/** A gateway, such as `https://ipfs.io`. */
export const layer = (options: string | Redacted.Redacted | Options): Layer.Layer<Gateway, IpfsError> =>
  Layer.scoped(Gateway, make(options))

/** A file's bytes, by CID, path or `ipfs://` URL. The Stream fails unless all of them came. */
export const cat = (path: string, range?: Range): Stream.Stream<Uint8Array, IpfsError, Gateway> =>
  Stream.unwrap(Effect.map(Gateway, (gateway) => gateway.cat(path, range)))

/** A whole file of up to 128 MB. */
export const catBytes = (path: string, range?: Range): Effect.Effect<Uint8Array, IpfsError, Gateway> =>
  collect(command, cat(path, range))

/** A whole file of up to 128 MB, as UTF-8. */
export const catText = (path: string): Effect.Effect<string, IpfsError, Gateway> =>
  Effect.map(catBytes(path), (bytes) => new TextDecoder().decode(bytes))
