import type { HttpClient } from "@effect/platform/HttpClient"
import { Cause, Effect, Exit, Fiber, Runtime, Stream } from "effect"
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

export const jsonHeaders: PlainHeaders = { "content-type": "application/json", "accept-encoding": "gzip, br" }

const lacksPlatform = (cause: unknown): never => {
  throw new Error("The context has an HttpClient, but @effect/platform cannot be loaded. Install it", { cause })
}

export const platformPoster = async (link: Link, given: HttpClient): Promise<Poster> => {
  // With a `catch`, a bundler lets an optional peer be absent.
  const Client = await import("@effect/platform/HttpClient").catch(lacksPlatform)
  const Request = await import("@effect/platform/HttpClientRequest").catch(lacksPlatform)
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
      return () => Effect.runSync(Fiber.interruptFork(fiber))
    },
    close: async () => {}
  }
}
