import { createServer, request } from "node:http"
import { type AddressInfo, connect } from "node:net"
import { afterEach, beforeEach, expect, it, vi } from "@effect/vitest"
import { JsonRpc } from "@effect-web3/jsonrpc"
import { Effect, Either } from "effect"
import { proxyFor } from "../src/internal/proxy.js"
import { serve } from "./server.js"

beforeEach(() => {
  for (const name of ["HTTP_PROXY", "HTTPS_PROXY", "NO_PROXY"]) vi.stubEnv(name, "").stubEnv(name.toLowerCase(), "")
})
afterEach(() => void vi.unstubAllEnvs())

/** A proxy on loopback that takes every plain request to this one node, and refuses tunnels to port 443. */
const proxyTo = (node: { host: string }) =>
  Effect.gen(function* () {
    const port = Number(node.host.split(":")[1])
    const seen: Array<string> = []
    const server = createServer((incoming, response) => {
      const { headers, method, url } = incoming
      seen.push(`${method} ${url} ${headers["proxy-authorization"]}`)
      const onward = request({ host: "127.0.0.1", port, method, headers, agent: false }, (answer) =>
        answer.pipe(response)
      )
      incoming.pipe(onward)
    }).on("connect", ({ headers, url }, socket) => {
      seen.push(`CONNECT ${url} ${headers["proxy-authorization"]}`)
      socket.on("error", () => {})
      if (url!.endsWith(":443")) return void socket.end("HTTP/1.1 403 No\r\n\r\n")
      socket.write("HTTP/1.1 200 OK\r\n\r\n")
      socket.pipe(connect(port, "127.0.0.1").on("error", () => {})).pipe(socket)
    })
    yield* Effect.acquireRelease(
      Effect.async<void>((resume) => void server.listen(0, "127.0.0.1", () => resume(Effect.void))),
      () => Effect.sync(() => server.close().closeAllConnections())
    )
    return { seen, url: `http://me:proxy%20secret@127.0.0.1:${(server.address() as AddressInfo).port}` }
  })

const basic = `Basic ${btoa("me:proxy secret")}`
const ask = (url: string) => Effect.flatMap(JsonRpc.make({ url, retry: false }), (client) => client.request("m", [1]))

it.scopedLive.each([
  ["http://node.invalid/key?a=1", "POST http://node.invalid/key?a=1"],
  ["ws://node.invalid/key", "CONNECT node.invalid:80"]
])("%s goes through HTTP_PROXY, with a User-Agent", ([url, line]) =>
  Effect.gen(function* () {
    const node = yield* serve()
    const proxy = yield* proxyTo(node)
    vi.stubEnv("HTTP_PROXY", proxy.url).stubEnv("HTTPS_PROXY", proxy.url)
    expect(yield* ask(url!)).toEqual([1])
    expect(proxy.seen).toEqual([`${line} ${basic}`])
    expect(node.requests[0]!.headers).toMatchObject({ host: "node.invalid", "user-agent": "effect-web3" })
    expect([yield* ask(node.http), yield* ask(node.ws), proxy.seen.length]).toEqual([[1], [1], 1])
  })
)

it.scopedLive.each(["https", "wss"])("%s asks HTTPS_PROXY for a tunnel, and names it when it refuses", (scheme) =>
  Effect.gen(function* () {
    const proxy = yield* proxyTo(yield* serve())
    vi.stubEnv("https_proxy", proxy.url).stubEnv("http_proxy", proxy.url)
    const error = yield* Effect.flip(ask(`${scheme}://node.invalid/key`))
    expect(proxy.seen).toEqual([`CONNECT node.invalid:443 ${basic}`])
    expect(error).toMatchObject({ reason: "Unreachable", mayHaveArrived: false })
    expect(error.message).toMatch(/through the proxy http:\/\/127.0.0.1:\d+ .*403/)
  })
)

it.each([
  ["http://localhost:8545", "", false],
  ["http://a.localhost", "", false],
  ["http://127.9.9.9", "", false],
  ["ws://[::1]:1", "", false],
  ["http://[::ffff:127.0.0.1]", "", false],
  ["http://node.invalid", "*", false],
  ["http://a.node.invalid", "other.invalid, .NODE.invalid", false],
  ["http://node.invalid.", "node.invalid:80", false],
  ["http://192.0.2.7", "192.0.2.0/24", false],
  ["http://[2001:db8::1]:81", "[2001:db8::1]:81", false],
  ["http://[2001:db8::1]", "2001:db8::/32", false],
  ["http://node.invalid", "node.invalid:81", true],
  ["http://mynode.invalid", "node.invalid", true],
  ["http://192.0.2.7", "2.7,192.0.3.0/24,192.0.2.0/99", true],
  ["ws://node.invalid", "", true],
  ["wss://node.invalid", "", false],
  ["https://node.invalid", "", false]
])("%s with NO_PROXY=%j uses HTTP_PROXY: %s", (url, NO_PROXY, isProxied) => {
  const proxy = Either.getOrThrow(proxyFor(new URL(url), { HTTP_PROXY: "proxy.invalid:3128", NO_PROXY }))
  expect(proxy?.origin).toBe(isProxied ? "http://proxy.invalid:3128" : undefined)
})

it("a proxy of another kind is named, without its credentials", () =>
  expect(proxyFor(new URL("https://node.invalid"), { HTTPS_PROXY: "socks5://me:secret@proxy.invalid" })).toEqual(
    Either.left("HTTPS_PROXY is not an http(s):// URL. Correct it, or list node.invalid in NO_PROXY")
  ))
