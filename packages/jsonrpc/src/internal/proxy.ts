import { BlockList, isIP } from "node:net"
import { unescape } from "node:querystring"
import { Either } from "effect"

export type Environment = Readonly<Record<string, string | undefined>>

/** A forward proxy. Only `origin` may be shown. */
export interface HttpProxy {
  readonly origin: string
  readonly headers: Record<string, string>
  readonly secrets: ReadonlyArray<string>
}

const bare = (host: string): string => host.replace(/^\[|\]$|\.$/g, "")

/** Whether an address is this one, or within this range in CIDR notation. */
const isWithin = (address: string, range: string): boolean => {
  const [base = "", bits] = range.split("/")
  const familyOf = (ip: string) => (isIP(ip) === 6 ? "ipv6" : "ipv4")
  const width = isIP(base) === 6 ? 128 : 32
  if (!isIP(base) || !/^\d+$/.test(bits ?? "0") || Number(bits) > width) return false
  const list = new BlockList()
  list.addSubnet(base, Number(bits ?? width), familyOf(base))
  return list.check(address, familyOf(address))
}

const loopback = ["localhost", "127.0.0.0/8", "::1", "0.0.0.0", "::"]

/** An entry of NO_PROXY is `*`, a domain with its subdomains, an address or a range, and may name a port. */
const exempts = (entry: string, host: string, port: string): boolean => {
  const [, name = entry, onlyPort = port] = /^(\[.*\]|[^:]*):(\d+)$/.exec(entry) ?? []
  if (onlyPort !== port) return false
  if (name === "*") return true
  const domain = bare(name).replace(/^\*?\./, "")
  return isIP(host) ? isWithin(host, domain) : host === domain || host.endsWith(`.${domain}`)
}

/** The proxy that the environment names for a URL, or what is wrong with it. */
export const proxyFor = (url: URL, environment: Environment): Either.Either<HttpProxy | undefined, string> => {
  const read = (name: string) => (environment[name.toLowerCase()] || environment[name] || "").trim()
  const isSecure = url.protocol === "https:" || url.protocol === "wss:"
  const variable = isSecure ? "HTTPS_PROXY" : "HTTP_PROXY"
  const given = read(variable)
  if (given === "") return Either.right(undefined)
  const entries = [
    ...loopback,
    ...(read("NO_PROXY")
      .toLowerCase()
      .match(/[^\s,]+/g) ?? [])
  ]
  const port = url.port || (isSecure ? "443" : "80")
  if (entries.some((entry) => exempts(entry, bare(url.hostname), port))) return Either.right(undefined)

  const text = given.includes("://") ? given : `http://${given}`
  if (!/^https?:/i.test(text) || !URL.canParse(text)) {
    return Either.left(`${variable} is not an http(s):// URL. Correct it, or list ${url.hostname} in NO_PROXY`)
  }
  const { origin, password, username } = new URL(text)
  const credentials = Buffer.from(`${unescape(username)}:${unescape(password)}`).toString("base64")
  const headers = username || password ? { "proxy-authorization": `Basic ${credentials}` } : {}
  return Either.right({ origin, headers, secrets: [username, password, credentials] })
}
