import type { IncomingMessage } from "node:http"
import { connect, type Socket } from "node:net"
import { allowCommonJs } from "./commonJs.js"
import { splitJson } from "./framing.js"
import { type Failure, type Link, parseJson, retryAfterOf } from "./link.js"
import type { PlainHeaders } from "./target.js"

export interface Duplex {
  readonly write: (text: string) => void
  readonly destroy: () => void
}

export interface DuplexHandler {
  readonly onOpen: () => void
  readonly onMessage: (text: string) => void
  /** May be called more than once. */
  readonly onEnd: (failure: Failure) => void
}

export type Dial = (headers: PlainHeaders, handler: DuplexHandler) => Duplex

/** Makes one system call of all that is written in this turn of the event loop. */
const gather = (socket: Socket | undefined): void => {
  if (!socket || socket.writableCorked > 0) return
  socket.cork()
  process.nextTick(() => socket.uncork())
}

export const ipcDial =
  (link: Link): Dial =>
  (_, { onEnd, onMessage, onOpen }) => {
    const feed = splitJson(link.maxBytes, onMessage)
    const socket = connect(link.target.location, onOpen)
      .on("data", (chunk) => feed(chunk) || onEnd(link.tooLarge))
      .on("error", (error) => onEnd(link.broken(error)))
      .on("close", () => onEnd(link.broken("closed by the node")))
    return {
      write: (text) => {
        gather(socket)
        socket.write(`${text}\n`)
      },
      destroy: () => {
        socket.uncork()
        socket.destroy()
      }
    }
  }

const longestRefusal = 8192

const readRefusal = (link: Link, response: IncomingMessage, onEnd: DuplexHandler["onEnd"]): void => {
  let text = ""
  const refuse = () => {
    const answer = { status: response.statusCode ?? 500, retryAfter: retryAfterOf(response.headers), text }
    onEnd((call) => link.unanswered(call, answer, parseJson(text)))
  }
  response.setEncoding("utf8").on("error", refuse).on("end", refuse)
  response.on("data", (chunk) => {
    text += chunk
    if (text.length > longestRefusal) refuse()
  })
}

export const webSocketDial = async (link: Link, pingMillis: number): Promise<Dial> => {
  allowCommonJs()
  const { WebSocket } = await import("ws")
  const { location, proxy } = link.target
  const { tunnel } = await import("./tunnel.js")
  // Bun puts its own WebSocket in the place of `ws`. It makes its own tunnels, and hides its handshake and its socket.
  const isBun = process.versions.bun !== undefined
  return (headers, { onEnd, onMessage, onOpen }) => {
    const connecting = new AbortController()
    const route = isBun
      ? { proxy: proxy && { url: proxy.origin, headers: proxy.headers } }
      : { createConnection: (proxy && tunnel(proxy, location, connecting.signal)) as never }
    const socket = new WebSocket(location, { headers, maxPayload: link.maxBytes, ...route })
    let pings: NodeJS.Timeout | undefined
    let stream: Socket | undefined
    let frames = 0

    const watch = () => {
      let readAtPing = -1
      pings = setInterval(() => {
        // Any byte is a sign of life: a pong may be queued behind a large message.
        const read = stream?.bytesRead ?? frames
        if (read === readAtPing) return onEnd(link.broken("no answer to a ping"))
        readAtPing = read
        socket.ping()
      }, pingMillis)
    }

    if (!isBun) {
      socket
        .on("upgrade", (response) => {
          stream = response.socket
        })
        .on("unexpected-response", (_, response) => readRefusal(link, response, onEnd))
    }
    socket.on("open", () => {
      watch()
      onOpen()
    })
    socket.on("pong", () => frames++)
    socket.on("message", (data) => {
      frames++
      onMessage(data.toString())
    })
    socket.on("close", (code, reason) => onEnd(link.broken(`closed with code ${code} ${reason}`)))
    socket.on("error", (error: NodeJS.ErrnoException) =>
      onEnd(error.code === "WS_ERR_UNSUPPORTED_MESSAGE_LENGTH" ? link.tooLarge : link.broken(error))
    )

    return {
      write: (text) => {
        gather(stream)
        socket.send(text)
      },
      destroy: () => {
        clearInterval(pings)
        stream?.uncork()
        // Bun ends a secure tunnel only on `close`.
        if (isBun) socket.close()
        socket.terminate()
        connecting.abort()
      }
    }
  }
}
