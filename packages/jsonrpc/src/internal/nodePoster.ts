import * as Http from "node:http"
import * as Https from "node:https"
import { isIP, type Socket } from "node:net"
import { urlToHttpOptions } from "node:url"
import { Body } from "./body.js"
import type { Link } from "./link.js"
import { jsonHeaders, type Poster } from "./post.js"
import { tunnel } from "./tunnel.js"

/** An agent hands a request's options to `createConnection`, all but its `signal`. */
interface Options extends Https.RequestOptions {
  readonly connecting?: AbortSignal | undefined
}

/** Where a runtime's socket does not say that it is connecting, bytes may leave at once. */
const whenWritable = (socket: Socket & { readonly secureConnecting?: boolean }, then: () => void): void => {
  if (socket.secureConnecting) socket.once("secureConnect", then)
  else if (socket.connecting) socket.once("connect", then)
  else then()
}

/** A Poster on the runtime's own `node:http`. */
export const nodePoster = (link: Link): Poster => {
  const { location, proxy } = link.target
  const url = new URL(location)
  // A proxy is given a plain request to forward, and is asked for a tunnel for a secure one.
  const forwarder = url.protocol === "http:" ? proxy : undefined
  const tunneller = url.protocol === "https:" ? proxy : undefined
  const { hostname, path, port, protocol } = urlToHttpOptions(forwarder ? new URL(forwarder.origin) : url)
  const client = protocol === "https:" ? Https : Http

  // Idle connections are dropped before a server would drop them under a request.
  const agent = new client.Agent({ keepAlive: true, timeout: 4000 })
  if (tunneller) {
    agent.createConnection = (options: Options, done) =>
      tunnel(tunneller, location, options.connecting!)(options, done as never)
  }
  const common: Options = { method: "POST", agent, hostname, port, path: forwarder ? location : path }
  // By default it is the Host header, which is not the proxy's name.
  if (forwarder) common.servername = isIP(hostname!) ? "" : hostname!
  const fixedHeaders = { ...jsonHeaders, ...(forwarder && { ...forwarder.headers, host: url.host }) }

  return {
    post: (text, given, handler) => {
      const connecting = tunneller && new AbortController()
      const options: Options = { ...common, headers: { ...fixedHeaders, ...given }, connecting: connecting?.signal }
      const request = client.request(options)
      const onError = (error: Error) => handler.onFailure(link.broken(error))
      const abort = () => {
        request.destroy()
        connecting?.abort()
      }
      request
        .on("socket", (socket) => whenWritable(socket, handler.onStart))
        .on("error", onError)
        .on("response", (response) => {
          const body = new Body(link, handler, response.statusCode!, response.headers)
          response
            .on("data", (chunk) => {
              if (body.add(chunk)) return
              handler.onFailure(link.tooLarge)
              abort()
            })
            .on("error", onError)
            .on("end", () => body.end())
        })
        // As text, it would be sent together with the headers, and would turn their Latin-1 into UTF-8.
        .end(Buffer.from(text))
      return abort
    },
    close: async () => agent.destroy()
  }
}
