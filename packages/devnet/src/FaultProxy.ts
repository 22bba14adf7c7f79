import { Effect, Redacted, type Scope } from "effect"
import { DevnetError } from "./DevnetError.js"
import { makePipeline } from "./internal/pipeline.js"
import type { Call, Fault, FaultProxy } from "./internal/proxyModel.js"
import { serve } from "./internal/server.js"
import * as upstream from "./internal/upstream.js"

export type {
  Call,
  Fault,
  FaultProxy,
  Handle,
  Limit,
  Message,
  Origin,
  Response
} from "./internal/proxyModel.js"

/** Answers with a JSON-RPC error. The default code is -32000. */
export const error = (error: {
  readonly message: string
  readonly code?: number | undefined
  readonly data?: unknown
}): Effect.Effect<never, Fault> =>
  Effect.fail(new upstream.Fault({ action: { _tag: "Error", error: { ...error, code: error.code ?? -32000 } } }))

/** Answers the whole message with this (default status 200). A WebSocket gets the body, or is cut if there is none. */
export const http = (response: {
  readonly status?: number | undefined
  readonly headers?: Readonly<Record<string, string>> | undefined
  readonly body?: string | Uint8Array | undefined
}): Effect.Effect<never, Fault> =>
  Effect.fail(
    new upstream.Fault({
      action: {
        _tag: "Http",
        status: response.status ?? 200,
        headers: response.headers ?? {},
        body: response.body ?? ""
      }
    })
  )

/** Cuts the connection without an answer. */
export const cut: Effect.Effect<never, Fault> = Effect.fail(new upstream.Fault({ action: { _tag: "Cut" } }))

/** An interceptor: the node gets the call, and the connection is cut before the client hears of it. */
export const loseAnswer = (call: Call): Effect.Effect<never, Fault> =>
  Effect.zipRight(Effect.ignore(call.forward()), cut)

/** Starts a proxy on a free loopback port. HTTP goes to the node over HTTP, and a WebSocket over a WebSocket. */
export const make = (upstreamUrl: string | Redacted.Redacted): Effect.Effect<FaultProxy, DevnetError, Scope.Scope> =>
  Effect.gen(function* () {
    const text = Redacted.isRedacted(upstreamUrl) ? Redacted.value(upstreamUrl) : upstreamUrl
    if (!URL.canParse(text) || !/^(http|ws)s?:$/.test(new URL(text).protocol)) {
      return yield* new DevnetError({
        reason: "StartFailed",
        message: "The node's URL must be an http(s) or ws(s) URL"
      })
    }
    const pipeline = makePipeline()
    return { ...pipeline.controls, ...(yield* serve(new URL(text), pipeline)) }
  })
