import * as Http from "node:http"
import { Effect, FiberSet, Predicate, type Scope } from "effect"
import type { WebSocket } from "ws"
import type { DevnetError } from "../DevnetError.js"
import { allowCommonJs } from "./commonJs.js"
import { listen } from "./listener.js"
import type { Pipeline } from "./pipeline.js"
import type { FaultProxy, Origin } from "./proxyModel.js"
import { outcomeOf, overHttp, parseJson, type Upstream, withScheme } from "./upstream.js"

type Run = (effect: Effect.Effect<void>) => unknown
type Silence = (answerPings: boolean) => void

const originOf = (transport: Origin["transport"], request: Http.IncomingMessage): Origin => ({
  transport,
  path: request.url ?? "/",
  headers: request.headers
})

const answerHttp =
  (pipeline: Pipeline, upstream: Upstream, run: Run): Http.RequestListener =>
  (request, response) => {
    const chunks: Array<Buffer> = []
    request.on("data", (chunk) => chunks.push(chunk))
    request.on("end", () =>
      run(
        Effect.map(pipeline.handle(Buffer.concat(chunks).toString(), originOf("http", request), upstream), (reply) => {
          if (reply === undefined) response.end()
          else if (reply._tag === "Cut") request.socket.destroy()
          else response.writeHead(reply.status, reply.headers).end(reply.body)
        })
      )
    )
  }

/** Joins a client's WebSocket to its own one at the node. Calls are renumbered, since a handler may forward twice. */
const bridge = (client: WebSocket, node: WebSocket, origin: Origin, pipeline: Pipeline, run: Run): Silence => {
  const waiting = new Map<unknown, (outcome: ReturnType<Upstream>) => void>()
  let lastId = 0
  let silent = false
  let pongs = true
  const send = (data: string | Uint8Array) => silent || client.send(data, { binary: false })
  const upstream: Upstream = (method, params) =>
    Effect.async((resume) => {
      waiting.set(++lastId, resume)
      node.send(JSON.stringify({ jsonrpc: "2.0", id: lastId, method, params }))
    })

  node.on("message", (data) => {
    const message = parseJson(String(data))
    if (!Predicate.isRecord(message)) return
    const resume = waiting.get(message.id)
    waiting.delete(message.id)
    if (resume !== undefined) return resume(outcomeOf(message))
    // Deferred, so that it cannot overtake the answer that names its subscription.
    setImmediate(() => {
      for (const notification of pipeline.push(message)) send(JSON.stringify(notification))
    })
  })
  client.on("message", (data) => {
    if (silent) return
    run(
      Effect.map(pipeline.handle(String(data), origin, upstream), (reply) => {
        if (reply === undefined) return
        if (reply._tag === "Cut" || reply.body.length === 0) client.terminate()
        else send(reply.body)
      })
    )
  })
  client.on("ping", (data) => pongs && client.pong(data))
  client.on("error", () => client.terminate())
  node.on("close", () => client.terminate())
  return (answerPings) => {
    silent = true
    pongs = answerPings
  }
}

/** Listens for HTTP and WebSocket on one loopback port, and passes every message through the pipeline. */
export const serve = (
  nodeUrl: URL,
  pipeline: Pipeline
): Effect.Effect<Omit<FaultProxy, keyof Pipeline["controls"]>, DevnetError, Scope.Scope> =>
  Effect.gen(function* () {
    allowCommonJs()
    const { WebSocket, WebSocketServer } = yield* Effect.promise(() => import("ws"))
    const upstream = yield* overHttp(withScheme(nodeUrl, "http"))
    const run = yield* FiberSet.makeRuntime<never>()
    const sockets = new Set<Silence>()

    const server = Http.createServer({ keepAliveTimeout: 0 }, answerHttp(pipeline, upstream, run))

    const handshakes = new WebSocketServer({ noServer: true, autoPong: false, maxPayload: 0 })
    server.on("upgrade", (request, connection, head) => {
      const node = new WebSocket(withScheme(nodeUrl, "ws"), { maxPayload: 0, perMessageDeflate: false })
      node.on("error", () => connection.destroy())
      connection.on("error", () => connection.destroy()).once("close", () => node.terminate())
      node.once("open", () =>
        handshakes.handleUpgrade(request, connection, head, (client) => {
          const silence = bridge(client, node, originOf("ws", request), pipeline, run)
          sockets.add(silence)
          client.once("close", () => sockets.delete(silence))
        })
      )
    })

    const { cutAll, port, refuse } = yield* listen(server, () => sockets.clear())
    return {
      url: `http://127.0.0.1:${port}`,
      wsUrl: `ws://127.0.0.1:${port}`,
      cutAll,
      refuse,
      silence: (options) =>
        Effect.sync(() => {
          for (const silence of sockets) silence(options?.answerPings ?? false)
        }),
      sockets: Effect.sync(() => sockets.size)
    }
  })
