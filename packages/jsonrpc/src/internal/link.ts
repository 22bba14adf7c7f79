import { Cause, Effect, Exit, Predicate, Runtime } from "effect"
import { InvalidResponse, type JsonRpcError, type TransportErrorReason } from "../Errors.js"
import { type Call, notSent } from "./call.js"
import type { Options } from "./model.js"
import { parsesWithin } from "./parsedSize.js"
import { readRefusal, refusalOf } from "./refusal.js"
import { excerpt, strike, strikeFromError } from "./secrets.js"
import { type PlainHeaders, plainHeaders, secretsOfHeaders, type Target } from "./target.js"

/** A failure that several calls may share. */
export type Failure = (call: Call) => JsonRpcError

export interface HttpAnswer {
  readonly status: number
  readonly retryAfter: string | undefined
  readonly text: string
}

/** A date is reckoned from the server's own, since our clock may be off. */
export const retryAfterOf = (headers: Readonly<Record<string, unknown>>): string | undefined => {
  const given = headers["retry-after"]?.toString()
  const millis = given?.endsWith("GMT") ? Date.parse(given) - Date.parse(String(headers.date)) : Number.NaN
  return Number.isNaN(millis) ? given : String(millis / 1000)
}

export const parseJson = (text: string): unknown => {
  try {
    return JSON.parse(text.charCodeAt(0) === 0xfeff ? text.slice(1) : text)
  } catch {
    return undefined
  }
}

/** An id as a key. `String` alone throws on some JSON. */
export const keyOf = (id: unknown): string => (typeof id === "object" ? "" : String(id))

export const isRefusal = (frame: unknown): frame is { readonly error: unknown; readonly id?: unknown } =>
  Predicate.isRecord(frame) && frame.error !== undefined && frame.error !== null && frame.error !== ""

const isHeader = ([name, value]: [string, string]): boolean =>
  /^[\w!#$%&'*+.^`|~-]+$/.test(name) && /^[\t\x20-\x7e\x80-\xff]*$/.test(value)

/** What the wires of one URL share: its headers, and the reading of its answers into errors that are safe to log. */
export class Link {
  readonly maxBytes: number
  private secrets: ReadonlyArray<string>
  private fixedHeaders: PlainHeaders | undefined

  constructor(
    readonly target: Target,
    private readonly options: Options,
    readonly runtime: Runtime.Runtime<never>
  ) {
    this.maxBytes = options.maxResponseBytes ?? 128 * 1024 * 1024
    this.secrets = target.secrets
  }

  withHeaders(use: (headers: PlainHeaders) => void, onFailure: (failure: Failure) => void): void {
    if (this.fixedHeaders) return void use(this.fixedHeaders)
    const source = this.options.headers ?? {}
    const accept = (given: PlainHeaders) => {
      const invalid = Object.entries(given).findIndex((header) => !isHeader(header))
      if (invalid >= 0) {
        const detail = `header ${invalid + 1} holds a character that HTTP does not allow, such as a line break`
        return onFailure((call) => notSent("InvalidOptions", call.method, detail))
      }
      const headers = { "user-agent": "effect-web3", ...this.target.headers, ...given }
      this.secrets = [...this.target.secrets, ...secretsOfHeaders(given)]
      if (!Effect.isEffect(source)) this.fixedHeaders = headers
      use(headers)
    }
    if (!Effect.isEffect(source)) return void accept(plainHeaders(source))
    Runtime.runFork(this.runtime)(Effect.map(source, plainHeaders)).addObserver((exit) => {
      if (Exit.isSuccess(exit)) return accept(exit.value)
      const [error] = Cause.failures(exit.cause)
      onFailure((call) => error ?? notSent("InvalidOptions", call.method, "the Effect that makes the headers died"))
    })
  }

  /** Ends a call with the frame that has its id. */
  settle(call: Call, frame: Record<string, unknown>, http?: HttpAnswer): void {
    if (isRefusal(frame)) return void call.fail(this.refusal(call, frame.error, http))
    if (!("result" in frame)) return void call.fail(this.invalid(call, "it has neither a result nor an error"))
    call.onResult?.(frame.result)
    call.succeed(frame.result)
  }

  refusal(call: Call, error: unknown, http?: HttpAnswer): JsonRpcError {
    const refusal = refusalOf(call.method, error, http?.status)
    return strikeFromError(readRefusal(refusal, this.options.classify, http?.retryAfter), this.secrets)
  }

  invalid(call: Call, detail: string): JsonRpcError {
    return new InvalidResponse({ method: call.method, detail })
  }

  /** The meaning of an HTTP answer that holds no frame for the call. */
  unanswered(call: Call, http: HttpAnswer, body: unknown): JsonRpcError {
    const { status, text } = http
    const mayBeRefusal = status < 300 || (status >= 400 && status < 500 && status !== 408)
    if (mayBeRefusal && isRefusal(body)) return this.refusal(call, body.error, http)
    const quoted = this.quote(text)
    if (status < 300) return this.invalid(call, `${this.target.label} sent no JSON-RPC answer to it, but "${quoted}"`)
    if (mayBeRefusal) {
      const error = this.refusal(call, quoted || `HTTP ${status}`, http)
      if (error._tag === "NodeError" && error.kind !== "Unknown") return error
    }
    const advice = status < 400 ? " (redirects are not followed: use the final URL)" : ""
    return call.loss("Status", `${this.target.label} answered HTTP ${status}${advice} ${quoted}`.trim(), status)
  }

  /** A network error. It is not kept as a cause, since some hold the URL. */
  broken(cause: unknown): Failure {
    const { proxy } = this.target
    const label = proxy ? `${this.target.label} through the proxy ${proxy.origin}` : this.target.label
    const { code, message } = Object(cause) as { readonly code?: unknown; readonly message?: unknown }
    const why = this.quote(String(message || code || cause))
    return (call) =>
      call.mayHaveArrived
        ? call.loss("Disconnected", `the connection to ${label} was lost (${why})`)
        : call.loss("Unreachable", `cannot reach ${label} (${why}). Check the URL, and that the node is running`)
  }

  readonly tooLarge: Failure = (call) => {
    const advice =
      call.maxBytes < this.maxBytes ? "No answer to it needs so many" : "Ask for less, or raise maxResponseBytes"
    return call.loss("TooLarge", `the answer is larger than ${call.maxBytes} bytes. ${advice}`)
  }

  hasTooManyValues(text: string): boolean {
    return !parsesWithin(text, this.maxBytes)
  }

  private quote(text: string): string {
    return excerpt(strike(text.slice(0, 8192), this.secrets))
  }
}

export const failure =
  (reason: TransportErrorReason, detail: string): Failure =>
  (call) =>
    call.loss(reason, detail)

export const tooManyValues: Failure = failure(
  "TooLarge",
  "the answer has so many values that it would outgrow maxResponseBytes in memory. Ask for less, or raise it"
)

export const closed: Failure = failure("Closed", "the client's scope is closed")
