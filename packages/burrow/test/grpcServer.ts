import { readdirSync } from "node:fs"
import * as http2 from "node:http2"
import type { AddressInfo } from "node:net"
import { fileURLToPath } from "node:url"
import { Effect } from "effect"
import protobuf from "protobufjs"

/** One call, as a server sees it. */
export interface Exchange {
  readonly path: string
  readonly name: string
  readonly bytes: Buffer
  readonly headers: http2.IncomingHttpHeaders
  readonly write: (message: Uint8Array) => void
  readonly end: (code?: number, message?: string) => void
  /** Drops the connection, once what was written has arrived. */
  readonly cut: () => void
  readonly closed: Promise<void>
}

const exchangeOf = (stream: http2.ServerHttp2Stream, headers: http2.IncomingHttpHeaders, bytes: Buffer): Exchange => {
  const head = { ":status": 200, "content-type": "application/grpc" }
  const session = stream.session!
  return {
    path: headers[":path"]!,
    name: headers[":path"]!.split("/")[2]!,
    bytes,
    headers,
    write: (message) => {
      if (stream.destroyed) return
      if (!stream.headersSent) stream.respond(head, { waitForTrailers: true })
      const prefix = Buffer.alloc(5)
      prefix.writeUInt32BE(message.length, 1)
      stream.write(Buffer.concat([prefix, message]))
    },
    end: (code = 0, message = "") => {
      if (stream.destroyed) return
      const status = { "grpc-status": `${code}`, "grpc-message": encodeURIComponent(message) }
      if (!stream.headersSent) return stream.respond({ ...head, ...status }, { endStream: true })
      stream.once("wantTrailers", () => stream.sendTrailers(status)).end()
    },
    cut: () => {
      const drop = () => session.ping(() => session.destroy())
      if (stream.headersSent) stream.write("", drop)
      else drop()
    },
    closed: new Promise((resolve) => stream.once("close", resolve))
  }
}

/** A gRPC server on loopback, written on node:http2 alone. Gives its `host:port`. */
export const serve = (handle: (exchange: Exchange) => void, tls?: http2.SecureServerOptions) =>
  Effect.gen(function* () {
    const server = tls ? http2.createSecureServer(tls) : http2.createServer()
    const sessions = new Set<http2.Http2Session>()
    server.on("session", (session) => sessions.add(session.on("error", () => {})))
    server.on("stream", (stream: http2.ServerHttp2Stream, headers: http2.IncomingHttpHeaders) => {
      const chunks: Array<Buffer> = []
      stream.on("error", () => {}).on("data", (chunk: Buffer) => chunks.push(chunk))
      stream.on("end", () => {
        if (stream.session && chunks.length > 0) handle(exchangeOf(stream, headers, Buffer.concat(chunks).subarray(5)))
      })
    })
    yield* Effect.async<void>((resume) => void server.listen(0, "127.0.0.1", () => resume(Effect.void)))
    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        server.close()
        for (const session of sessions) session.destroy()
      })
    )
    return `127.0.0.1:${(server.address() as AddressInfo).port}`
  })

const folder = fileURLToPath(new URL("../proto/", import.meta.url))

/** The .proto files, read by another library than the client's. */
export const protos = new protobuf.Root().loadSync(
  readdirSync(folder).map((file) => folder + file),
  { keepCase: true }
)
protos.resolveAll()

export interface Call extends Exchange {
  readonly request: any
  readonly send: (message: object) => void
  readonly reply: (message: object) => void
}

/** A server whose methods are given by name. Bytes are Buffers, and 64-bit integers are strings. */
export const serveMethods = (methods: Record<string, (call: Call) => void>, tls?: http2.SecureServerOptions) =>
  serve((exchange) => {
    const method = protos.lookupService(exchange.path.split("/")[1]!).methods[exchange.name]!
    const [input, output] = [method.resolvedRequestType!, method.resolvedResponseType!]
    const request = input.toObject(input.decode(exchange.bytes), { longs: String, enums: String })
    const send = (message: object) => exchange.write(output.encode(output.fromObject(message)).finish())
    const reply = (message: object) => {
      send(message)
      exchange.end()
    }
    const handler = methods[exchange.name] ?? (() => exchange.end(12, `unknown method ${exchange.name}`))
    handler({ ...exchange, request, send, reply })
  }, tls)

export const bytes = (hex: string): Buffer => Buffer.from(hex.replace(/^0x/, ""), "hex")
