import { unescape } from "node:querystring"
import { InvalidResponse, JsonRpc, TransportError } from "@effect-web3/jsonrpc"
import { Duration, Effect, Either, Record } from "effect"
import type { BurrowError } from "../../Errors.js"
import { parseExact } from "../json.js"
import { reveal } from "../text.js"
import type { Route } from "./routes.js"

type Options = Pick<JsonRpc.Connection, "headers" | "timeout" | "maxResponseBytes">

/** Nothing, if it is larger than this. */
const readText = async (response: Response, most: number): Promise<string | undefined> => {
  const chunks: Array<Uint8Array> = []
  let size = 0
  for await (const chunk of response.body ?? []) {
    size += chunk.length
    if (size > most) return undefined
    chunks.push(chunk)
  }
  return Buffer.concat(chunks).toString()
}

const basicAuth = ({ password, username }: URL) =>
  username || password
    ? { authorization: `Basic ${Buffer.from(`${unescape(username)}:${unescape(password)}`).toString("base64")}` }
    : {}

/** Requests of the REST routes under a URL. Bodies are not quoted in errors: they say little, and may echo secrets. */
export const restClient =
  (base: URL, { headers = {}, maxResponseBytes = 128 * 2 ** 20, timeout = "30 seconds" }: Options) =>
  (method: string, { body, path }: Route): Effect.Effect<unknown, BurrowError> =>
    Effect.gen(function* () {
      const origin = base.origin.replace(/^ws/, "http")
      const query = base.search.replace("?", path.includes("?") ? "&" : "?")
      const given = Effect.isEffect(headers) ? yield* headers : headers
      const lost = (reason: TransportError["reason"], detail: string) =>
        new TransportError({ reason, method, detail, mayHaveArrived: true })

      const exchange = async (signal: AbortSignal) => {
        const response = await fetch(origin + base.pathname.replace(/\/$/, "") + path + query, {
          signal,
          // A redirect could carry a private key elsewhere.
          redirect: "manual",
          headers: { "content-type": "application/json", ...basicAuth(base), ...Record.map(given, reveal) },
          ...(body !== undefined && { method: "POST", body: JSON.stringify(body) })
        })
        return { status: response.status, text: await readText(response, maxResponseBytes) }
      }

      const { status, text } = yield* Effect.timeoutFail(
        Effect.tryPromise({ try: exchange, catch: () => lost("Disconnected", `no answer from ${origin}`) }),
        { duration: timeout, onTimeout: () => lost("Timeout", `no answer within ${Duration.format(timeout)}`) }
      )
      if (text === undefined) return yield* lost("TooLarge", "the answer is larger than maxResponseBytes")
      if (status > 500) {
        return yield* new TransportError({
          reason: "Status",
          method,
          detail: `HTTP ${status}`,
          mayHaveArrived: true,
          status
        })
      }
      if (status !== 200) {
        const message = `${method}: HTTP ${status}. The REST routes give no reason; JSON-RPC does`
        return yield* JsonRpc.nodeError({ method, message, status })
      }
      // The node starts to write a missing block or peer, and gives up.
      if (text.trim() === "{") return null
      return yield* Either.mapLeft(parseExact(text), () => new InvalidResponse({ method, detail: "it is not JSON" }))
    })
