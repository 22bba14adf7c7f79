import * as Dns from "node:dns"
import * as Http from "node:http"
import * as Https from "node:https"
import { isIP, type LookupFunction } from "node:net"
import { Duration, Effect } from "effect"
import { OffchainLookupError } from "../Errors.js"
import { isPublicAddress } from "./publicAddress.js"
import type { Policy } from "./settings.js"

export interface Answer {
  readonly status: number
  readonly location: string | undefined
  readonly body: string
}

const failure = (url: URL, reason: OffchainLookupError["reason"], detail: string) =>
  new OffchainLookupError({ reason, detail, gateway: url.origin === "null" ? undefined : url.origin })

const forbidden = (url: URL, why: string) =>
  failure(url, "Forbidden", `${why}. If you trust it, add its origin to gateways.allow in Ens.layer`)

/** The socket connects to the very addresses that were checked, so a second DNS answer cannot slip past. */
const checkedLookup =
  (accepts: (address: string) => boolean, refusal: () => Error): LookupFunction =>
  (host, options, done) =>
    Dns.lookup(host, { ...options, all: true }, (error, found) => {
      if (error) return done(error, [])
      if (!found.every(({ address }) => accepts(address))) return done(refusal(), [])
      return options.all ? done(null, found) : done(null, found[0]!.address, found[0]!.family)
    })

const exchange = (url: URL, body: string | undefined, policy: Policy): Effect.Effect<Answer, OffchainLookupError> =>
  Effect.async((resume, signal) => {
    const isAllowed = policy.allow.includes(url.origin) && /^https?:$/.test(url.protocol)
    const accepts = (address: string) => isAllowed || isPublicAddress(address)
    const notPublic = () => forbidden(url, "it is not a public host")
    // An address in the URL is connected to without a lookup.
    const host = url.hostname.replace(/^\[|\]$/g, "")
    if (!isAllowed && url.protocol !== "https:") return resume(forbidden(url, "it is not https"))
    if (isIP(host) !== 0 && !accepts(host)) return resume(notPublic())

    const fail = (error: NodeJS.ErrnoException) =>
      resume(error instanceof OffchainLookupError ? error : failure(url, "Unreachable", error.code ?? error.message))

    const read = (response: Http.IncomingMessage) => {
      const chunks: Array<Buffer> = []
      let size = 0
      response.on("error", fail)
      response.on("data", (chunk: Buffer) => {
        size += chunk.length
        if (size <= policy.maxResponseBytes) return void chunks.push(chunk)
        fail(failure(url, "LimitExceeded", `its answer is over ${policy.maxResponseBytes} bytes`))
        response.destroy()
      })
      response.on("end", () => {
        const { headers, statusCode: status = 0 } = response
        resume(Effect.succeed({ status, location: headers.location, body: Buffer.concat(chunks).toString() }))
      })
    }

    const options: Http.RequestOptions = {
      method: body === undefined ? "GET" : "POST",
      headers: {
        accept: "application/json",
        "user-agent": "effect-web3",
        ...(body !== undefined && { "content-type": "application/json" })
      },
      // A pooled socket may have been opened by other code, unchecked.
      agent: false,
      lookup: checkedLookup(accepts, notPublic),
      signal
    }
    try {
      const client = url.protocol === "https:" ? Https : Http
      client.request(url, options, read).on("error", fail).end(body)
    } catch {
      fail(failure(url, "InvalidLookup", "its URL cannot be requested"))
    }
  })

/** A GET, or a POST of JSON, to a URL that a stranger chose. Each redirect is checked as the first URL is. */
export const request = (
  first: URL,
  json: string | undefined,
  policy: Policy
): Effect.Effect<Answer, OffchainLookupError> =>
  Effect.gen(function* () {
    let [url, body] = [first, json]
    for (let redirects = 0; redirects <= policy.maxRedirects; redirects++) {
      const answer = yield* exchange(url, body, policy)
      const { location, status } = answer
      if (location === undefined || ![301, 302, 303, 307, 308].includes(status)) return answer
      if (!URL.canParse(location, url.href)) return yield* failure(url, "InvalidResponse", "it redirects to no URL")
      url = new URL(location, url)
      if (status === 303) body = undefined
    }
    return yield* failure(first, "LimitExceeded", `it redirects more than ${policy.maxRedirects} times`)
  }).pipe(
    Effect.interruptible,
    Effect.timeoutFail({
      duration: policy.timeout,
      onTimeout: () => failure(first, "Timeout", `no whole answer within ${Duration.format(policy.timeout)}`)
    })
  )
