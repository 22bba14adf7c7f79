import { createServer } from "node:http"
import type { AddressInfo } from "node:net"
import { Effect } from "effect"
import { WebSocketServer } from "ws"

export interface Request {
  readonly verb: string
  readonly path: string
  readonly body: any
}

/** Frames after the first are pushed, on a socket. */
export type Handler = (request: Request) => { readonly status?: number; readonly frames: ReadonlyArray<string> }

/** An HTTP and WebSocket server on loopback. Frames reach the handler as requests of /rpc. */
export const serve = (handle: Handler) =>
  Effect.gen(function* () {
    const requests: Array<Request> = []
    const answer = (verb: string, path: string, text: string) => {
      requests.push({ verb, path, body: text === "" ? undefined : JSON.parse(text) })
      return handle(requests.at(-1)!)
    }
    const server = createServer(async (request, response) => {
      const { frames, status = 200 } = answer(request.method!, request.url!, (await request.toArray()).join(""))
      response.writeHead(status, { "content-type": "text/plain; charset=utf-8" }).end(frames[0])
    })
    const sockets = new WebSocketServer({ server, path: "/socketrpc" }).on("connection", (socket) =>
      socket.on("message", (text) => {
        for (const frame of answer("POST", "/rpc", `${text}`).frames) socket.send(frame)
      })
    )
    yield* Effect.async<void>((resume) => void server.listen(0, "127.0.0.1", () => resume(Effect.void)))
    yield* Effect.addFinalizer(() => Effect.sync(() => server.close().closeAllConnections()))
    const cut = Effect.sync(() => {
      for (const socket of sockets.clients) socket.terminate()
    })
    return { host: `127.0.0.1:${(server.address() as AddressInfo).port}`, requests, cut }
  })
