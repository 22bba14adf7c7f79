import type { IncomingHttpHeaders, IncomingMessage } from "node:http"
import { Deferred, Duration, Effect, Either, Option, Predicate, type Scope, Stream } from "effect"
import { IpfsError } from "../IpfsError.js"
import type { Endpoint } from "./endpoint.js"
import { uploadTo } from "./upload.js"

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

const longestTimer = 2 ** 31 - 1
const errorBodyLimit = 16_384

/**
 * One request, with backpressure both ways, open until the scope closes. It is on `node:http` because Kubo reports
 * failures in a trailer, which `fetch` and platform's HttpClient hide.
 */
export const exchange = <E = never, R = never>(
  endpoint: Endpoint,
  { body, command, headers = {}, method, timeout = endpoint.timeout, url }: Request<E, R>
): Effect.Effect<Response<E>, E | IpfsError, R | Scope.Scope> =>
  Effect.gen(function* () {
    const failure = (reason: IpfsError["reason"], detail: string) => new IpfsError({ reason, command, detail })
    const request = yield* Effect.acquireRelease(
      Effect.sync(() => endpoint.request(url, method, headers)),
      (request) => Effect.sync(() => request.destroy())
    )
    const head = new Promise<IncomingMessage>((resolve, reject) => request.on("error", reject).on("response", resolve))
    head.catch(() => {})

    const sourceFailure = yield* Deferred.make<never, E>()
    let awaitingSource = body !== undefined
    let timer: NodeJS.Timeout | undefined

    /** Time that our own source or consumer takes does not count as the node's silence. */
    const awaitNode = <A>(promise: () => Promise<A>, broken: (code: string) => IpfsError) =>
      Effect.async<A, E | IpfsError>((resume) => {
        const settle = (effect: Effect.Effect<A, E | IpfsError>) => {
          clearTimeout(timer)
          timer = undefined
          resume(effect)
        }
        const millis = Duration.toMillis(timeout)
        const silent = () => `${url.host} was silent for ${Duration.format(timeout)}: the content may be unavailable`
        if (millis <= longestTimer) {
          timer = setTimeout(() => (awaitingSource ? timer?.refresh() : settle(failure("Timeout", silent()))), millis)
        }
        promise().then(
          (value) => settle(Effect.succeed(value)),
          (error) =>
            settle(
              Effect.flatMap(
                Deferred.poll(sourceFailure),
                (source): Effect.Effect<never, E | IpfsError> => Option.getOrElse(source, () => broken(error.code))
              )
            )
        )
        return Effect.sync(() => clearTimeout(timer))
      })

    const setAwaitingSource = (awaiting: boolean) =>
      Effect.sync(() => {
        awaitingSource = awaiting
        timer?.refresh()
      })
    if (body === undefined) request.end()
    else {
      const { end, write } = uploadTo(request)
      yield* Stream.runForEach(body, (chunk) =>
        setAwaitingSource(false).pipe(Effect.zipRight(write(chunk)), Effect.zipRight(setAwaitingSource(true)))
      ).pipe(
        Effect.zipRight(setAwaitingSource(false)),
        Effect.matchCauseEffect({
          onSuccess: () => end,
          // Cut, not ended, so that the node does not take a part for the whole.
          onFailure: (cause) => Effect.map(Deferred.failCause(sourceFailure, cause), () => request.destroy())
        }),
        Effect.interruptible,
        Effect.forkScoped
      )
    }

    const response = yield* awaitNode(
      () => head,
      (code) =>
        // Kubo hangs up on an upload that it refuses, and the reset can overtake its reason.
        body !== undefined && (code === "ECONNRESET" || code === "EPIPE")
          ? failure("Incomplete", `${url.host} hung up during the upload (${code}). A small one may show why`)
          : failure("Unreachable", `no answer from ${url.host} (${code}). Is it running, and is the URL right?`)
    )
    const chunks: AsyncIterator<Uint8Array> = response[Symbol.asyncIterator]()
    // For other commands this header is an estimate.
    const promised = command === "cat" ? response.headers["x-content-length"] : undefined
    const delimited = promised ?? response.headers["content-length"] ?? response.headers["transfer-encoding"]
    let received = 0

    const verdict = (): Option.Option<IpfsError> => {
      const trailer = response.trailers["x-stream-error"] ?? response.headers["x-stream-error"]
      if (trailer) return Option.some(failure("Refused", endpoint.scrub(String(trailer))))
      if (promised !== undefined && Number(promised) !== received) {
        return Option.some(failure("Incomplete", `got ${received} of ${promised} bytes`))
      }
      return delimited === undefined && response.statusCode !== 204
        ? Option.some(failure("Incomplete", "the answer has no length and no chunks, so it may have been cut short"))
        : Option.none()
    }
    const pull = awaitNode(
      () => chunks.next(),
      (code) => failure("Incomplete", `the connection broke after ${received} bytes (${code})`)
    ).pipe(
      Effect.mapError(Option.some),
      Effect.flatMap((next): Effect.Effect<Uint8Array, Option.Option<E | IpfsError>> => {
        if (next.done) return Effect.fail(verdict())
        received += next.value.length
        return Effect.succeed(next.value)
      })
    )
    return { status: response.statusCode ?? 0, headers: response.headers, body: Stream.repeatEffectOption(pull) }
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
