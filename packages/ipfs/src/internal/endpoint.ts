import type * as Http from "node:http"
import * as Querystring from "node:querystring"
import { Duration, Effect, Predicate, Redacted, type Scope } from "effect"
import { IpfsError } from "../IpfsError.js"

type Secret = string | Redacted.Redacted

/** Where a node or gateway is, and how to get in. */
export interface Options {
  /** An http(s) URL, or a multiaddress such as `/ip4/127.0.0.1/tcp/5001`. User info in it is sent as Basic auth. */
  readonly url: Secret
  /** Basic or bearer auth. */
  readonly auth?: { readonly username: Secret; readonly password: Secret } | { readonly token: Secret } | undefined
  /** Sent with every request. */
  readonly headers?: Readonly<Record<string, Secret>> | undefined
  /** How long the other side may be silent while we wait for it. Default: 5 minutes. */
  readonly timeout?: Duration.DurationInput | undefined
  /** An agent of your own, for a proxy or a private certificate authority. It is not closed here. */
  readonly agent?: Http.Agent | undefined
}

/** Options, checked and with connections. Holds secrets, so services keep it in a closure. */
export interface Endpoint {
  /** With no user info. */
  readonly url: URL
  readonly timeout: Duration.DurationInput
  /** Credentials go only to the endpoint's own origin. */
  readonly request: (url: URL, method: string, headers: Record<string, string>) => Http.ClientRequest
  /** Hides our secrets in what the other side wrote. */
  readonly scrub: (text: string) => string
}

const reveal = (secret: Secret): string => (Redacted.isRedacted(secret) ? Redacted.value(secret) : secret).trim()

const fromMultiaddress = (text: string): string => {
  const [, protocol, host, port, secure] =
    /^\/(ip4|ip6|dns[46]?)\/([^/]+)\/tcp\/(\d+)(?:(\/https|\/tls\/http)|\/http)?$/.exec(text) ?? []
  return host === undefined ? text : `http${secure ? "s" : ""}://${protocol === "ip6" ? `[${host}]` : host}:${port}`
}

const credentialsOf = ({ auth }: Options, url: URL) => {
  if (auth !== undefined && "token" in auth) return { scheme: "Bearer", value: reveal(auth.token), parts: [] }
  const parts = auth
    ? [reveal(auth.username), reveal(auth.password)]
    : [url.username, url.password].map((part) => Querystring.unescape(part))
  return parts.some(Boolean)
    ? { scheme: "Basic", value: Buffer.from(parts.join(":")).toString("base64"), parts }
    : undefined
}

export const makeEndpoint = (input: Secret | Options): Effect.Effect<Endpoint, IpfsError, Scope.Scope> =>
  Effect.gen(function* () {
    const invalid = (detail: string) => new IpfsError({ reason: "InvalidInput", command: "layer", detail })
    const options: Options = Predicate.hasProperty(input, "url") ? input : { url: input }
    const text = fromMultiaddress(reveal(options.url))
    if (!/^https?:\/\//i.test(text) || !URL.canParse(text)) {
      return yield* invalid("the URL must be like http://localhost:5001 or /ip4/127.0.0.1/tcp/5001")
    }
    const url = new URL(text)
    const credentials = credentialsOf(options, url)
    url.username = url.password = ""

    const own = Object.entries(options.headers ?? {})
    const headers = Object.fromEntries(own.map(([name, value]) => [name.toLowerCase(), reveal(value)]))
    if (credentials) headers.authorization = `${credentials.scheme} ${credentials.value}`
    const [http, https, dns] = yield* Effect.promise(() =>
      Promise.all([import("node:http"), import("node:https"), import("node:dns")])
    )
    for (const [name, value] of Object.entries(headers)) {
      yield* Effect.try({
        try: () => [http.validateHeaderName(name), http.validateHeaderValue(name, value)],
        catch: () => invalid(`the header ${JSON.stringify(name)} holds a character that HTTP does not allow`)
      })
    }

    const clientOf = ({ protocol }: URL) => (protocol === "https:" ? https : http)
    const agent =
      options.agent ??
      (yield* Effect.acquireRelease(
        // Idle connections are dropped before a server would drop them under a request.
        Effect.sync(() => new (clientOf(url).Agent)({ keepAlive: true, timeout: 4000 })),
        (agent) => Effect.sync(() => agent.destroy())
      ))
    const secrets = [
      ...(credentials ? [credentials.value, ...credentials.parts] : []),
      ...own.map(([, value]) => reveal(value)),
      ...url.pathname.split("/").filter((part) => !/^ip[fn]s$/.test(part)),
      ...url.searchParams.values()
    ].filter((secret) => secret.length > 3)

    return {
      url,
      timeout: options.timeout ?? Duration.minutes(5),
      request: (target, method, extra) =>
        clientOf(target).request(target, {
          method,
          // Kubo's gateway redirects to <cid>.ipfs.localhost, which many resolvers do not know (RFC 6761).
          lookup: (host, options, done) => dns.lookup(host.replace(/^.+\.localhost$/, "localhost"), options, done),
          agent: target.protocol === url.protocol ? agent : false,
          headers: target.origin === url.origin ? { ...headers, ...extra } : extra
        }),
      scrub: (text) => secrets.reduce((clean, secret) => clean.replaceAll(secret, "<redacted>"), text)
    }
  })
