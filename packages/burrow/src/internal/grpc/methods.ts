import { TransportError } from "@effect-web3/jsonrpc"
import { Duration, Effect, Either, Schedule, Stream } from "effect"
import type { BurrowError } from "../../Errors.js"
import { CurrentParams } from "../params.js"
import { isCut } from "../retry.js"
import { exposesSecret, notSent } from "../text.js"
import { Burrow } from "./connection.js"
import { fromWire, toWire } from "./convert.js"
import type { Input } from "./input.js"
import { messages, services } from "./table.js"

/** A method with one answer. */
export type Unary<Request, Response> = (request?: Input<Request>) => Effect.Effect<Response, BurrowError, Burrow>

/** A method with a stream of answers. Interruption cancels the call. */
export type Streaming<Request, Response> = (request?: Input<Request>) => Stream.Stream<Response, BurrowError, Burrow>

const holdsSecret = (type: string): boolean => Object.values(messages[type]!).some(({ view }) => view === "secret")

const prepare = (method: string, request: unknown) =>
  Effect.gen(function* () {
    const { connection } = yield* Burrow
    const [service, name] = method.split("/")
    const signature = services[service!]![name!]!
    const { secrets, wire } = yield* Either.mapLeft(toWire(signature.request, request ?? {}), (detail) =>
      notSent("InvalidRequest", method, detail)
    )
    if (!connection.maySendSecrets && (secrets.length > 0 || holdsSecret(signature.response))) {
      return yield* exposesSecret(method)
    }
    const { timeout = signature.stream ? Duration.infinity : connection.timeout } = yield* CurrentParams
    return {
      connection,
      channel: yield* connection.channel(method),
      call: { method, wire, secrets, timeoutMillis: Duration.toMillis(timeout) },
      response: signature.response
    }
  })

const unary =
  (mayRepeat: (error: BurrowError) => boolean) =>
  <Request, Response>(method: string): Unary<Request, Response> =>
  (request) =>
    Effect.flatMap(prepare(method, request), ({ call, channel, connection, response }) =>
      channel.unary(call).pipe(
        Effect.retry({ schedule: connection.retry, while: mayRepeat }),
        Effect.map((wire) => fromWire<Response>(response, wire))
      )
    )

// A deadline that has passed is the caller's answer.
const isLost = (error: BurrowError): boolean => isCut(error) && !("reason" in error && error.reason === "Timeout")

/** Repeated after a lost connection. */
export const read: <Request, Response>(method: string) => Unary<Request, Response> = unary(isLost)

/** Repeated only if it never left. */
export const write: <Request, Response>(method: string) => Unary<Request, Response> = unary(
  (error) => error._tag === "TransportError" && error.isTransient && !error.mayHaveArrived
)

/** One call of a streaming method. */
export const streamOnce = <Response>(method: string, request: unknown): Stream.Stream<Response, BurrowError, Burrow> =>
  Stream.flatMap(Stream.fromEffect(prepare(method, request)), ({ call, channel, response }) =>
    Stream.map(channel.stream(call), (wire) => fromWire<Response>(response, wire))
  )

/** A list has no place to resume from, so it is repeated only until its first entry. */
export const list =
  <Request, Response>(method: string): Streaming<Request, Response> =>
  (request) =>
    Stream.flatMap(Stream.fromEffect(Burrow), ({ connection }) => {
      const detail = `the list was silent for ${Duration.format(connection.timeout)}`
      const stalled = () => new TransportError({ reason: "Timeout", method, detail, mayHaveArrived: true })
      let hasBegun = false
      return streamOnce<Response>(method, request).pipe(
        Stream.timeoutFail(stalled, connection.timeout),
        Stream.map((entry) => {
          hasBegun = true
          return entry
        }),
        Stream.retry(Schedule.whileInput(connection.retry, (error) => !hasBegun && isLost(error)))
      )
    })
