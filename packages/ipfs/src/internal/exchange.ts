import type { ClientRequest, IncomingHttpHeaders, IncomingMessage } from "node:http"
import { Deferred, Duration, Effect, Either, Option, Predicate, type Scope, Stream } from "effect"
import { IpfsError } from "../IpfsError.js"
import type { Endpoint } from "./endpoint.js"
import { uploadTo } from "./upload.js"
import { Watchdog } from "./watchdog.js"

export interface Request<E, R> {
  readonly command: string
  readonly method: "GET" | "POST"
  readonly url: URL
  readonly headers?: Record<string, string> | undefined
  readonly body?: Stream.Stream<Uint8Array, E, R> | undefined
  readonly timeout?: Duration.DurationInput | undefined
}

export interface Response<E> {
  readonly status: number
  readonly headers: IncomingHttpHeaders
  /** Ends without failure only if it was whole. */
  readonly body: Stream.Stream<Uint8Array, E | IpfsError>
}

const errorBodyLimit = 16_384

const failureOf =
  (command: string) =>
  (reason: IpfsError["reason"], detail: string): IpfsError =>
    new IpfsError({ reason, command, detail })

const sendBody = <E, R>(
  request: ClientRequest,
  body: Stream.Stream<Uint8Array, E, R>,
  watchdog: Watchdog<E>
): Effect.Effect<unknown, never, R> => {
  const { end, write } = uploadTo(request)
  return Stream.runForEach(body, (chunk) =>
    watchdog
      .setAwaitingSource(false)
      .pipe(Effect.zipRight(write(chunk)), Effect.zipRight(watchdog.setAwaitingSource(true)))
  ).pipe(
    Effect.zipRight(watchdog.setAwaitingSource(false)),
    Effect.matchCauseEffect({
      onSuccess: () => end,
      // Cut, not ended, so that the node does not take a part for the whole.
      onFailure: (cause) => Effect.map(Deferred.failCause(watchdog.sourceFailure, cause), () => request.destroy())
    })
  )
}

/** Why a body that has ended is not whole, if it is not. */
const problemAtEnd = (
  endpoint: Endpoint,
  command: string,
  response: IncomingMessage,
  received: number
): Option.Option<IpfsError> => {
  const failure = failureOf(command)
  // For other commands this header is an estimate.
  const promised = command === "cat" ? response.headers["x-content-length"] : undefined
  const delimited = promised ?? response.headers["content-length"] ?? response.headers["transfer-encoding"]
  const trailer = response.trailers["x-stream-error"] ?? response.headers["x-stream-error"]
  if (trailer) return Option.some(failure("Refused", endpoint.scrub(String(trailer))))
  if (promised !== undefined && Number(promised) !== received) {
    return Option.some(failure("Incomplete", `got ${received} of ${promised} bytes`))
  }
  return delimited === undefined && response.statusCode !== 204
    ? Option.some(failure("Incomplete", "the answer has no length and no chunks, so it may have been cut short"))
    : Option.none()
}

const readBody = <E>(
  endpoint: Endpoint,
  command: string,
  response: IncomingMessage,
  watchdog: Watchdog<E>
): Response<E>["body"] => {
  const chunks: AsyncIterator<Uint8Array> = response[Symbol.asyncIterator]()
  let received = 0
  const pull = watchdog
    .awaitNode(
      () => chunks.next(),
      (code) => failureOf(command)("Incomplete", `the connection broke after ${received} bytes (${code})`)
    )
    .pipe(
      Effect.mapError(Option.some),
      Effect.flatMap((next): Effect.Effect<Uint8Array, Option.Option<E | IpfsError>> => {
        if (next.done) return Effect.fail(problemAtEnd(endpoint, command, response, received))
        received += next.value.length
        return Effect.succeed(next.value)
      })
    )
  return Stream.repeatEffectOption(pull)
}

/**
 * One request, with backpressure both ways, open until the scope closes. It is on `node:http` because Kubo reports
 * failures in a trailer, which `fetch` and platform's HttpClient hide.
 */
export const exchange = <E = never, R = never>(
  endpoint: Endpoint,
  { body, command, headers = {}, method, timeout = endpoint.timeout, url }: Request<E, R>
): Effect.Effect<Response<E>, E | IpfsError, R | Scope.Scope> =>
  Effect.gen(function* () {
    const failure = failureOf(command)
    const request = yield* Effect.acquireRelease(
      Effect.sync(() => endpoint.request(url, method, headers)),
      (request) => Effect.sync(() => request.destroy())
    )
    const head = new Promise<IncomingMessage>((resolve, reject) => request.on("error", reject).on("response", resolve))
    head.catch(() => {})

    const watchdog = new Watchdog<E>(timeout, body !== undefined, () =>
      failure("Timeout", `${url.host} was silent for ${Duration.format(timeout)}: the content may be unavailable`)
    )
    if (body === undefined) request.end()
    else yield* Effect.forkScoped(Effect.interruptible(sendBody(request, body, watchdog)))

    const response = yield* watchdog.awaitNode(
      () => head,
      (code) =>
        // Kubo hangs up on an upload that it refuses, and the reset can overtake its reason.
        body !== undefined && (code === "ECONNRESET" || code === "EPIPE")
          ? failure("Incomplete", `${url.host} hung up during the upload (${code}). A small one may show why`)
          : failure("Unreachable", `no answer from ${url.host} (${code}). Is it running, and is the URL right?`)
    )
    return {
      status: response.statusCode ?? 0,
      headers: response.headers,
      body: readBody(endpoint, command, response, watchdog)
    }
  })

const hints: Record<number, string> = {
  401: "Check `auth`",
  403: "Check `auth`, and that it allows this command",
  429: "Try again later"
}

/** The error for a status that is not a success, in the other side's words. */
export const refusal = <E>(
  endpoint: Endpoint,
  command: string,
  response: Response<E>
): Effect.Effect<never, IpfsError> =>
  response.body.pipe(
    Stream.catchAll(() => Stream.empty),
    Stream.decodeText(),
    Stream.runFoldWhile(
      "",
      (text) => text.length < errorBodyLimit,
      (text, part) => text + part
    ),
    Effect.flatMap((text) => {
      const { status } = response
      const json = Either.getOrUndefined(Either.try((): unknown => JSON.parse(text)))
      const said = Predicate.hasProperty(json, "Message")
        ? String(json.Message)
        : `HTTP ${status} ${text.trim()}`.trim()
      const hint =
        status === 404 && command !== "gateway" ? "Is this the RPC port, and has the node this command?" : hints[status]
      return new IpfsError({
        reason: status === 401 || status === 403 ? "Unauthorized" : status === 429 ? "RateLimited" : "Refused",
        command,
        status,
        detail: endpoint.scrub(said).slice(0, 500) + (hint ? `. ${hint}` : "")
      })
    })
  )
