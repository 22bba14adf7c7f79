import * as Http from "node:http"
import { unescape } from "node:querystring"
import { Data, Effect, Either, Predicate, type Scope } from "effect"

export type Action =
  | { readonly _tag: "Error"; readonly error: unknown }
  | { readonly _tag: "Cut" }
  | {
      readonly _tag: "Http"
      readonly status: number
      readonly headers: Readonly<Record<string, string>>
      readonly body: string | Uint8Array
    }

/** What happens in place of a result. Pass it on, or recover from it with the usual combinators. */
export class Fault extends Data.Class<{ readonly action: Action }> {
  readonly _tag = "Fault"
}

/** Sends one call to the node. */
export type Upstream = (method: string, params: unknown) => Effect.Effect<unknown, Fault>

export const parseJson = (text: string): unknown => Either.getOrUndefined(Either.try(() => JSON.parse(text)))

export const outcomeOf = (response: Record<string, unknown>): Effect.Effect<unknown, Fault> =>
  response.error == null
    ? Effect.succeed(response.result)
    : Effect.fail(new Fault({ action: { _tag: "Error", error: response.error } }))

const httpFault = (status: number, body: string, headers: Record<string, string> = {}): Effect.Effect<never, Fault> =>
  Effect.fail(new Fault({ action: { _tag: "Http", status, headers, body } }))

export const withScheme = (url: URL, scheme: "http" | "ws"): URL => new URL(url.href.replace(/^(http|ws)/, scheme))

/** Hides the parts of a URL that may be secret, should a node or anvil repeat them. */
export const scrub = (text: string, url: URL): string =>
  [url.username, url.password, ...url.pathname.split("/"), ...url.searchParams.values()]
    .flatMap((part) => [part, unescape(part)])
    .filter((part) => part.length > 3)
    .reduce((clean, part) => clean.replaceAll(part, "<redacted>"), text)

/** Calls over kept-alive HTTP connections. */
export const overHttp = (url: URL): Effect.Effect<Upstream, never, Scope.Scope> =>
  Effect.gen(function* () {
    const client = url.protocol === "https:" ? yield* Effect.promise(() => import("node:https")) : Http
    const agent = yield* Effect.acquireRelease(
      Effect.sync(() => new client.Agent({ keepAlive: true, maxSockets: 64 })),
      (agent) => Effect.sync(() => agent.destroy())
    )
    return (method, params) =>
      Effect.async((resume, signal) => {
        const unreachable = (error: NodeJS.ErrnoException) =>
          resume(httpFault(502, `No answer from ${url.host} (${error.code})`))
        const headers = { "content-type": "application/json" }
        client
          .request(url, { method: "POST", agent, headers, signal }, (response) => {
            const chunks: Array<Buffer> = []
            response.on("data", (chunk) => chunks.push(chunk)).on("error", unreachable)
            response.on("end", () => {
              const body = Buffer.concat(chunks).toString()
              const json = response.statusCode === 200 ? parseJson(body) : undefined
              const wait = response.headers["retry-after"]
              resume(
                Predicate.isRecord(json)
                  ? outcomeOf(json)
                  : httpFault(response.statusCode ?? 502, body, wait === undefined ? {} : { "retry-after": wait })
              )
            })
          })
          .on("error", unreachable)
          .end(JSON.stringify({ jsonrpc: "2.0", id: 1, method, params }))
      })
  })
