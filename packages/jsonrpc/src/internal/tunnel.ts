import * as Http from "node:http"
import * as Https from "node:https"
import { isIP } from "node:net"
import type { Duplex } from "node:stream"
import * as Tls from "node:tls"
import type { HttpProxy } from "./proxy.js"

/** The `createConnection` of a request or a WebSocket that goes through a proxy, by CONNECT. */
export const tunnel =
  (proxy: HttpProxy, location: string, signal: AbortSignal) =>
  (_: unknown, done: (error: Error | null, socket?: Duplex) => void): undefined => {
    const { hostname, port, protocol } = new URL(location)
    const isSecure = protocol === "wss:" || protocol === "https:"
    const path = `${hostname}:${port || (isSecure ? 443 : 80)}`
    const nameOf = (hostname: string) => hostname.replace(/^\[|\]$/g, "")
    const serverOf = (host: string) => (isIP(host) ? "" : host)
    const client = proxy.origin.startsWith("https:") ? Https : Http
    const servername = serverOf(nameOf(new URL(proxy.origin).hostname))
    const headers = { ...proxy.headers, host: path }
    client
      .request(proxy.origin, { method: "CONNECT", path, headers, servername, agent: false, signal })
      .on("error", done)
      .on("connect", ({ statusCode }, socket) => {
        if (statusCode !== 200) {
          socket.destroy()
          return done(new Error(`the proxy answered HTTP ${statusCode}`))
        }
        const host = nameOf(hostname)
        done(null, isSecure ? Tls.connect({ socket, host, servername: serverOf(host) }) : socket)
      })
      .end()
  }
