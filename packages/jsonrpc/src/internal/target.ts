import { unescape } from "node:querystring"
import { Either } from "effect"
import type { Headers, Url } from "./model.js"
import { type Environment, type HttpProxy, proxyFor } from "./proxy.js"
import { reveal } from "./secrets.js"

export type PlainHeaders = Record<string, string>

/** A URL taken apart. Only `label` may be shown. */
export interface Target {
  readonly kind: "http" | "ws" | "ipc"
  readonly label: string
  /** Without user info. */
  readonly location: string
  readonly headers: PlainHeaders
  readonly proxy?: HttpProxy | undefined
  readonly secrets: ReadonlyArray<string>
}

// Striking "v3" or "rpc" from a message would hide nothing, and garble it.
const shortestSecret = 6

const worthStriking = (parts: ReadonlyArray<string>): ReadonlyArray<string> =>
  [...new Set(parts.flatMap((part) => [part, unescape(part)]))]
    .filter((part) => part.length >= shortestSecret)
    .sort((a, b) => b.length - a.length)

export const plainHeaders = (headers: Headers): PlainHeaders =>
  Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), reveal(value)]))

const publicHeader = /^(accept|content-|user-agent|origin)/

export const secretsOfHeaders = (headers: PlainHeaders): ReadonlyArray<string> =>
  worthStriking(
    Object.entries(headers).flatMap(([name, value]) => (publicHeader.test(name) ? [] : value.split(" ").slice(-1)))
  )

const isPath = /^(\.{0,2}\/|\\\\)|^[^:]*\.(ipc|sock)$/

export const parseTarget = (input: Url, environment: Environment): Either.Either<Target, string> => {
  const text = String(reveal(input)).trim()
  if (isPath.test(text)) {
    return Either.right({ kind: "ipc", label: "the IPC socket", location: text, headers: {}, secrets: [text] })
  }
  if (!/^(http|ws)s?:\/\//i.test(text) || !URL.canParse(text)) {
    return Either.left("the URL is not valid: give http(s)://host, ws(s)://host or the path of an IPC socket")
  }
  const url = new URL(text)
  const { origin, password, pathname, protocol, search, username } = url
  const credentials = Buffer.from(`${unescape(username)}:${unescape(password)}`).toString("base64")
  const values = search.split(/[?&]/).map((pair) => pair.slice(pair.indexOf("=") + 1))
  const secrets = [pathname + search, ...pathname.split("/"), ...values, username, password, credentials]
  return Either.map(proxyFor(url, environment), (proxy) => ({
    kind: protocol.startsWith("http") ? "http" : "ws",
    label: origin,
    location: origin + pathname + search,
    headers: username || password ? { authorization: `Basic ${credentials}` } : {},
    proxy,
    secrets: worthStriking([...secrets, ...(proxy?.secrets ?? [])])
  }))
}
