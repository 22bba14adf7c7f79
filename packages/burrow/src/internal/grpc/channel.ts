import { createSecureContext, type SecureContextOptions } from "node:tls"
import type { DescMethodStreaming, DescMethodUnary } from "@bufbuild/protobuf"
import { Code, ConnectError } from "@connectrpc/connect"
import { createGrpcTransport, Http2SessionManager } from "@connectrpc/connect-node"
import { InvalidResponse, NodeError, type NodeErrorKind, TransportError } from "@effect-web3/jsonrpc"
import { Duration, Effect, Either, Option, Record, Stream } from "effect"
import type { BurrowError } from "../../Errors.js"
import { notSent, reveal, strike, strikeKeys } from "../text.js"
import type { Wire } from "./convert.js"
import { describeMethods } from "./descriptors.js"
import type { Options } from "./options.js"

export interface Call {
  readonly method: string
  readonly wire: Wire
  readonly secrets: ReadonlyArray<string>
  /** Infinite for no deadline. */
  readonly timeoutMillis: number
}

/** One HTTP/2 connection, opened again when it is lost. */
export interface Channel {
  readonly unary: (call: Call) => Effect.Effect<Wire, BurrowError>
  readonly stream: (call: Call) => Stream.Stream<Wire, BurrowError>
  readonly close: () => void
}

const kinds: Partial<Record<Code, NodeErrorKind>> = {
  [Code.Unimplemented]: "MethodNotFound",
  [Code.Unauthenticated]: "Unauthorized",
  [Code.PermissionDenied]: "Unauthorized"
}

const longestMessage = 2000

// The reason of a refusal comes after the whole transaction, and a panic's before its stack.
const shorten = (text: string): string =>
  text.length > longestMessage ? `${text.slice(0, longestMessage / 2)} … ${text.slice(-longestMessage / 2)}` : text

const failureOf = (thrown: unknown, call: Call, credentials: ReadonlyArray<string>): BurrowError => {
  const { method, secrets, timeoutMillis } = call
  const { code, metadata, rawMessage } = ConnectError.from(thrown)
  // A key file may be quoted in part.
  const said = secrets.length > 0 ? strikeKeys(rawMessage) : rawMessage
  const text = shorten(strike(said, [...secrets, ...credentials]).trim())
  const lost = (reason: TransportError["reason"], detail: string) =>
    new TransportError({ reason, method, detail, mayHaveArrived: true })
  if (code === Code.DeadlineExceeded) return lost("Timeout", `no answer within ${timeoutMillis} ms`)
  if (metadata.has("grpc-status") && code !== Code.Unavailable && code !== Code.Canceled) {
    const message = text || "the node refused without a message"
    return new NodeError({ kind: kinds[code] ?? "Unknown", method, code, message })
  }
  if (text.includes("readMaxBytes")) return lost("TooLarge", "a message is larger than maxResponseBytes")
  if (/^parse binary|^HTTP [1-4]/.test(text)) return new InvalidResponse({ method, detail: text })
  return lost("Disconnected", `the connection was lost (${text}). Is this the node's gRPC port?`)
}

// Node's timers fire at once when they are set for longer than this.
const longestTimer = 2 ** 31 - 1

const deadline = ({ timeoutMillis }: Call): number | undefined =>
  timeoutMillis > longestTimer ? undefined : Math.max(1, Math.ceil(timeoutMillis))

const connectTo = (
  url: URL,
  options: Options,
  tls: SecureContextOptions,
  headers: Array<[string, string]>
): Channel => {
  const session = new Http2SessionManager(
    url.origin,
    // Go's gRPC server hangs up on a client that pings more often than every five minutes.
    { pingIntervalMs: Duration.toMillis(options.pingInterval ?? "6 minutes") },
    tls
  )
  const transport = createGrpcTransport({
    baseUrl: url.origin,
    sessionManager: session,
    readMaxBytes: options.maxResponseBytes ?? 128 * 2 ** 20
  })
  const methods = describeMethods()
  const credentials = headers.map(([, value]) => value.split(" ").at(-1)!).filter((value) => value.length >= 6)
  const fail = (call: Call) => (thrown: unknown) => failureOf(thrown, call, credentials)
  let isClosed = false

  // Connecting first tells a call that never left from one whose answer was lost.
  const connected = ({ method, timeoutMillis }: Call) =>
    Effect.suspend(() => {
      if (isClosed) return notSent("Closed", method, "the connection's scope has ended")
      const unreachable = (why: string) => notSent("Unreachable", method, `cannot connect to ${url.host}: ${why}`)
      return Effect.promise(() => session.connect()).pipe(
        Effect.filterOrFail(
          (state) => state !== "error",
          () => unreachable(ConnectError.from(session.error()).rawMessage)
        ),
        Effect.timeoutFail({ duration: Math.min(timeoutMillis, 30_000), onTimeout: () => unreachable("timed out") })
      )
    })

  const unary = (call: Call) =>
    Effect.tryPromise({
      try: async (signal) => {
        const method = methods.get(call.method) as DescMethodUnary
        return (await transport.unary(method, signal, deadline(call), headers, call.wire)).message as Wire
      },
      catch: fail(call)
    })

  const stream = (call: Call) =>
    Effect.gen(function* () {
      yield* connected(call)
      const { signal } = yield* Effect.acquireRelease(
        Effect.sync(() => new AbortController()),
        (controller) => Effect.sync(() => controller.abort())
      )
      const request = async function* () {
        yield call.wire
      }
      const method = methods.get(call.method) as DescMethodStreaming
      const attempt = <A>(step: () => Promise<A>) => Effect.tryPromise({ try: step, catch: fail(call) })
      const response = yield* attempt(() => transport.stream(method, signal, deadline(call), headers, request()))
      const answers = response.message[Symbol.asyncIterator]()
      return attempt(() => answers.next()).pipe(
        Effect.mapError(Option.some),
        Effect.flatMap((next) => (next.done ? Effect.fail(Option.none()) : Effect.succeed(next.value as Wire))),
        Stream.repeatEffectOption
      )
    }).pipe(Stream.unwrapScoped)

  return {
    unary: (call) => Effect.zipRight(connected(call), unary(call)),
    stream,
    close: () => {
      isClosed = true
      session.abort()
    }
  }
}

/** Options are checked here, since a call that trips over one would pass for a call that was lost. */
export const openChannel = (url: URL, options: Options): Either.Either<Channel, string> =>
  Either.gen(function* () {
    const given = typeof options.tls === "object" ? options.tls : {}
    const tls = { ...given, key: reveal(given.key) }
    if (tls.cert !== undefined || tls.key !== undefined) {
      yield* Either.try({
        try: () => createSecureContext(tls),
        catch: () => "tls.cert and tls.key must be a certificate and its key, in PEM and without a passphrase"
      })
    }
    const headers = yield* Either.try({
      try: () => [...new Headers(Record.map(options.headers ?? {}, (value) => reveal(value)))],
      catch: () => "a header holds a character that HTTP does not allow"
    })
    return connectTo(url, options, tls, headers)
  })
