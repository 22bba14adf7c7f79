import * as zlib from "node:zlib"
import type { HttpClient } from "@effect/platform/HttpClient"
import { Cause, Effect, Exit, Runtime, Stream } from "effect"
import type { Dispatcher } from "undici"
import { type Failure, type HttpAnswer, type Link, retryAfterOf } from "./link.js"
import type { PlainHeaders } from "./target.js"

export interface PostHandler {
  /** For the answer, also after decompression. */
  readonly maxBytes: number
  /** Bytes are about to leave. */
  readonly onStart: () => void
  readonly onAnswer: (answer: HttpAnswer) => void
  readonly onFailure: (failure: Failure) => void
}

/** A way to make HTTP requests. `post` returns the function that aborts one. */
export interface Poster {
  readonly post: (body: string, headers: PlainHeaders, handler: PostHandler) => () => void
  readonly close: () => Promise<void>
}

export const mostConnections = 128

const decompressors = new Map([
  ["gzip", zlib.unzip],
  ["deflate", zlib.unzip],
  ["br", zlib.brotliDecompress]
])

class Exchange implements Dispatcher.DispatchHandler {
  private controller: Dispatcher.DispatchController | undefined
  private isAborted = false
  private status = 0
  private headers: Record<string, unknown> = {}
  private readonly chunks: Array<Buffer> = []
  private size = 0

  constructor(
    private readonly link: Link,
    private readonly handler: PostHandler
  ) {}

  readonly abort = (): void => {
    this.isAborted = true
    this.controller?.abort(new Error("aborted"))
  }

  onRequestStart(controller: Dispatcher.DispatchController): void {
    this.controller = controller
    if (this.isAborted) this.abort()
    else this.handler.onStart()
  }

  onResponseStart(_: unknown, status: number, headers: Record<string, unknown>): void {
    this.status = status
    this.headers = headers
  }

  onResponseData(_: unknown, chunk: Buffer): void {
    this.size += chunk.length
    if (this.size <= this.handler.maxBytes) return void this.chunks.push(chunk)
    this.abort()
    this.handler.onFailure(this.link.tooLarge)
  }

  onResponseEnd(): void {
    const body = this.chunks.length === 1 ? this.chunks[0]! : Buffer.concat(this.chunks)
    const decompress = decompressors.get(String(this.headers["content-encoding"]).toLowerCase())
    // Out of undici's parser, which frees the connection for the caller's next request only once this returns.
    if (!decompress || body.length === 0) return void queueMicrotask(() => this.deliver(body))
    decompress(body, { maxOutputLength: this.handler.maxBytes }, (error, plain) => {
      if (!error) return this.deliver(plain)
      this.handler.onFailure(error instanceof RangeError ? this.link.tooLarge : this.link.broken(error))
    })
  }

  onResponseError(_: unknown, error: Error): void {
    if (!this.isAborted) this.handler.onFailure(this.link.broken(error))
  }

  private deliver(body: Buffer): void {
    const retryAfter = retryAfterOf(this.headers)
    this.handler.onAnswer({ status: this.status, retryAfter, text: body.toString() })
  }
}

export const undiciPoster = async (link: Link): Promise<Poster> => {
  const { Pool, ProxyAgent } = await import("undici")
  const { origin, pathname, search } = new URL(link.target.location)
  const path = pathname + search
  const { proxy } = link.target
  const connections = mostConnections
  const pool = proxy
    ? new ProxyAgent({ uri: proxy.origin, headers: proxy.headers, proxyTunnel: false, connections })
    : new Pool(origin, { connections })
  return {
    post: (body, given, handler) => {
      const exchange = new Exchange(link, handler)
      const headers = { "content-type": "application/json", "accept-encoding": "gzip, br", ...given }
      // Each call has its own timer.
      pool.dispatch({ method: "POST", origin, path, headers, body, headersTimeout: 0, bodyTimeout: 0 }, exchange)
      return exchange.abort
    },
    close: () => pool.destroy()
  }
}

export const platformPoster = async (link: Link, given: HttpClient): Promise<Poster> => {
  const Client = await import("@effect/platform/HttpClient")
  const Request = await import("@effect/platform/HttpClientRequest")
  // Its spans would hold the whole URL.
  const client = Client.withTracerDisabledWhen(given, () => true)

  const exchange = (body: string, headers: PlainHeaders, maxBytes: number) =>
    Effect.gen(function* () {
      const request = Request.post(link.target.location, { headers }).pipe(Request.bodyText(body, "application/json"))
      const response = yield* client.execute(request).pipe(
        Effect.catchTag("ResponseError", (error) => Effect.succeed(error.response)),
        Effect.mapError((error) => link.broken(error.cause ?? error.reason))
      )
      const chunks: Array<Uint8Array> = []
      let size = 0
      yield* response.stream.pipe(
        Stream.catchAll((error) =>
          error.reason === "EmptyBody" ? Stream.empty : Stream.fail(link.broken(error.cause ?? error.reason))
        ),
        Stream.runForEach((chunk) => {
          size += chunk.length
          return size > maxBytes ? Effect.fail(link.tooLarge) : Effect.succeed(chunks.push(chunk))
        })
      )
      const text = Buffer.concat(chunks).toString()
      return { status: response.status, retryAfter: retryAfterOf(response.headers), text }
    })

  return {
    post: (body, headers, handler) => {
      // An HttpClient does not tell whether a failed request left, so every one may have.
      handler.onStart()
      const fiber = Runtime.runFork(link.runtime)(exchange(body, headers, handler.maxBytes))
      fiber.addObserver((exit) => {
        if (Exit.isSuccess(exit)) return handler.onAnswer(exit.value)
        const [failure] = Cause.failures(exit.cause)
        handler.onFailure(failure ?? link.broken(Cause.squash(exit.cause)))
      })
      return () => fiber.unsafeInterruptAsFork(fiber.id())
    },
    close: async () => {}
  }
}
