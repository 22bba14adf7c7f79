import { createServer, type IncomingMessage, type ServerResponse } from "node:http"
import type { AddressInfo } from "node:net"
import { Effect, Schedule } from "effect"
import { type WebSocket, WebSocketServer } from "ws"

export interface Handlers {
  readonly http?: (body: any, response: ServerResponse, request: IncomingMessage) => unknown
  readonly ws?: (frame: any, send: (frame: unknown) => void, socket: WebSocket) => unknown
  readonly autoPong?: boolean
}

export const echo = (call: any) => ({ jsonrpc: "2.0", id: call.id, result: call.params })
export const echoAll = (body: any) => (Array.isArray(body) ? body.map(echo) : echo(body))
export const refusal = (call: any, message: string, data?: unknown) => ({
  id: call.id,
  error: { code: -32000, message, data }
})

/** A loopback server. What the `http` handler returns is sent as JSON, unless it is undefined or the response. */
export const serve = ({ autoPong = true, http = echoAll, ws = (frame, send) => send(echo(frame)) }: Handlers = {}) =>
  Effect.gen(function* () {
    const bodies: Array<any> = []
    const requests: Array<IncomingMessage> = []
    const server = createServer(async (request, response) => {
      const body = JSON.parse(Buffer.concat(await request.toArray()).toString())
      bodies.push(body)
      requests.push(request)
      const answer = http(body, response, request)
      if (answer !== undefined && answer !== response) response.end(JSON.stringify(answer))
    })
    let opened = 0
    server.on("connection", () => opened++)
    const sockets = new WebSocketServer({ noServer: true, autoPong })
    server.on("upgrade", (request, raw, head) => {
      requests.push(request)
      if (request.url === "/locked") return void raw.end("HTTP/1.1 401 No\r\ncontent-length: 7\r\n\r\nbad key")
      sockets.handleUpgrade(request, raw, head, (socket) =>
        socket
          .on("error", () => {})
          .on("message", (data) => {
            bodies.push(JSON.parse(String(data)))
            ws(bodies.at(-1), (frame) => socket.send(JSON.stringify(frame)), socket)
          })
      )
    })
    const cut = Effect.sync(() => {
      for (const socket of sockets.clients) socket.terminate()
      server.closeAllConnections()
    })
    const close = Effect.andThen(cut, () => void server.close())
    yield* Effect.acquireRelease(
      Effect.async<void>((resume) => void server.listen(0, "127.0.0.1", () => resume(Effect.void))),
      () => close
    )
    const host = `127.0.0.1:${(server.address() as AddressInfo).port}`
    return {
      host,
      http: `http://${host}`,
      ws: `ws://${host}`,
      bodies,
      requests,
      sockets: sockets.clients,
      connections: () => opened,
      cut,
      close
    }
  })

export const until = (condition: () => boolean): Effect.Effect<void> =>
  Effect.asVoid(Effect.repeat(Effect.sync(condition), { until: (holds) => holds, schedule: Schedule.spaced(2) }))

/** Retries without pauses. */
export const retry = Schedule.recurs(3)
