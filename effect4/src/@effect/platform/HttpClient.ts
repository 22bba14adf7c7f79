import * as Effect from "effect/Effect"
import type { Headers } from "effect/http/Headers"
import { type HttpClient, TracerDisabledWhen } from "effect/http/HttpClient"
import type { HttpClientError } from "effect/http/HttpClientError"
import type { HttpClientRequest } from "effect/http/HttpClientRequest"
import type { HttpClientResponse } from "effect/http/HttpClientResponse"
import * as Stream from "effect/Stream"

export type { HttpClient }

// Effect 4 has one error, whose reason is an error too. Effect 3 has two, whose reason is a word.
type Failure = { readonly reason: string; readonly cause: unknown } & (
  | { readonly _tag: "RequestError" }
  | { readonly _tag: "ResponseError"; readonly response: Response }
)

interface Response {
  readonly status: number
  readonly headers: Headers
  readonly stream: Stream.Stream<Uint8Array, Failure>
}

const toFailure = ({ reason, response }: HttpClientError): Failure => ({
  reason: reason._tag.slice(0, -"Error".length),
  cause: reason.cause,
  ...(response === undefined ? { _tag: "RequestError" } : { _tag: "ResponseError", response: toResponse(response) })
})

const toResponse = (response: HttpClientResponse): Response => ({
  status: response.status,
  headers: response.headers,
  stream: Stream.mapError(
    Stream.suspend(() => response.stream),
    toFailure
  )
})

export const withTracerDisabledWhen = (
  client: HttpClient,
  isDisabled: (request: HttpClientRequest) => boolean
): { readonly execute: (request: HttpClientRequest) => Effect.Effect<Response, Failure> } => ({
  execute: (request) =>
    client
      .execute(request)
      .pipe(
        Effect.provideService(TracerDisabledWhen, isDisabled),
        Effect.mapBoth({ onFailure: toFailure, onSuccess: toResponse })
      )
})
