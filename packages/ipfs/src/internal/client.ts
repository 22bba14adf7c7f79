import {
  Context,
  type Duration,
  Effect,
  Either,
  Exit,
  Option,
  ParseResult,
  Predicate,
  type Redacted,
  Schema,
  type Scope,
  Stream
} from "effect"
import { IpfsError } from "../IpfsError.js"
import { makeEndpoint, type Options } from "./endpoint.js"
import { exchange, refusal } from "./exchange.js"
import { type Content, multipart, type Part } from "./multipart.js"

/** The inputs of a command, as Kubo's RPC reference names them. */
export interface Request {
  /** Each becomes an `arg`. Undefined ones are left out. */
  readonly args?: ReadonlyArray<string | undefined> | undefined
  /** A list repeats its option. */
  readonly options?: Readonly<Record<string, string | number | boolean | ReadonlyArray<string> | undefined>> | undefined
  /** In place of the Layer's. */
  readonly timeout?: Duration.DurationInput | undefined
}

/** A request that may carry an upload. */
export interface Upload<E = never, R = never> extends Request {
  readonly parts?: Stream.Stream<Part<E, R>, E, R> | undefined
}

/** The Schema of each JSON value in the answer. */
export interface Decoding<A, I> {
  readonly result: Schema.Schema<A, I>
}

/** A connection to a Kubo node. */
export interface Ipfs {
  /** The bytes of a command's answer. */
  readonly raw: <E = never, R = never>(
    command: string,
    request: Upload<E, R>
  ) => Stream.Stream<Uint8Array, E | IpfsError, R>
  /** The JSON values of a command's answer. An error line fails it. */
  readonly json: <E = never, R = never>(
    command: string,
    request: Upload<E, R>
  ) => Stream.Stream<unknown, E | IpfsError, R>
}

/** The tag of a connection to a Kubo node. */
export const Ipfs: Context.Tag<Ipfs, Ipfs> = Context.GenericTag("@effect-web3/ipfs/Ipfs")

const maxValueSize = 128 * 1024 * 1024

const tooLarge = (command: string) =>
  new IpfsError({ reason: "InvalidResponse", command, detail: "the answer holds a value of more than 128 MB" })

/** `Stream.splitLines` has no limit, and also splits at a lone CR. */
const lines = <E, R>(command: string, bytes: Stream.Stream<Uint8Array, E, R>) =>
  Stream.decodeText(bytes).pipe(
    Stream.concat(Stream.succeed("\n")),
    Stream.mapAccumEffect("", (open, text) => {
      const parts = text.split("\n")
      parts[0] = open + parts[0]
      return parts[0].length > maxValueSize ? tooLarge(command) : Effect.succeed([parts.pop()!, parts] as const)
    }),
    Stream.flattenIterables,
    Stream.filter((line) => line.trim() !== "")
  )

export const parseJson = (command: string, text: string): Either.Either<unknown, IpfsError> =>
  Either.try({
    try: (): unknown => JSON.parse(text),
    catch: () =>
      new IpfsError({
        reason: "InvalidResponse",
        command,
        detail: "the answer is not whole JSON. Is this Kubo's RPC port?"
      })
  })

/** Connects to a node (default `http://localhost:5001`) until the scope closes. `/api/v0` is added if missing. */
export const make = (
  options: string | Redacted.Redacted | Options = "http://localhost:5001"
): Effect.Effect<Ipfs, IpfsError, Scope.Scope> =>
  Effect.map(makeEndpoint(options), (endpoint) => {
    const base = endpoint.url.pathname.replace(/(\/api(\/v0)?)?\/?$/, "/api/v0/")

    const raw: Ipfs["raw"] = (command, { args = [], options = {}, parts, timeout }) =>
      Stream.unwrapScoped(
        Effect.gen(function* () {
          if (!/^[\w-]+(\/[\w-]+)*$/.test(command)) {
            return yield* new IpfsError({
              reason: "InvalidInput",
              command,
              detail: 'a command is written like "pin/add"'
            })
          }
          const url = new URL(endpoint.url)
          url.pathname = base + command
          for (const [name, values] of [["arg", args] as const, ...Object.entries(options)]) {
            for (const value of [values].flat()) if (value !== undefined) url.searchParams.append(name, String(value))
          }
          const upload = parts && (yield* multipart(command, parts))
          const response = yield* exchange(endpoint, { command, method: "POST", url, timeout, ...upload })
          return response.status < 300 ? response.body : yield* refusal(endpoint, command, response)
        })
      )

    const json: Ipfs["json"] = (command, request) =>
      Stream.mapEffect(lines(command, raw(command, request)), (line) =>
        Effect.flatMap(Exit.fromEither(parseJson(command, line)), (value) =>
          Predicate.isRecord(value) && value.Type === "error" && typeof value.Message === "string"
            ? Effect.fail(refused(command, endpoint.scrub(value.Message)))
            : Effect.succeed(value)
        )
      )

    return { raw, json }
  })

export const refused = (command: string, detail: string): IpfsError =>
  new IpfsError({ reason: "Refused", command, detail })

export const decoder = <A, I>(command: string, schema: Schema.Schema<A, I>) => {
  const decode = Schema.decodeUnknown(schema)
  return (value: unknown): Effect.Effect<A, IpfsError> =>
    Effect.mapError(decode(value), (error) => {
      // The path alone: the value may be a node's configuration, or an echo of our credentials.
      const path = ParseResult.ArrayFormatter.formatErrorSync(error)[0]?.path.join(".")
      const detail = `the answer ${path ? `has a missing or unexpected ${path}` : "is missing or of another shape"}`
      return new IpfsError({ reason: "InvalidResponse", command, detail })
    })
}

/** Any command that answers with bytes. */
export const rawCall = <E = never, R = never>(
  command: string,
  request: Upload<E, R> = {}
): Stream.Stream<Uint8Array, E | IpfsError, R | Ipfs> =>
  Stream.unwrap(Effect.map(Ipfs, (ipfs) => ipfs.raw(command, request)))

const values = <E, R>(command: string, request: Upload<E, R>) =>
  Stream.unwrap(Effect.map(Ipfs, (ipfs) => ipfs.json(command, request)))

/** Any command that answers with a series of JSON values. */
export const streamCall = <A, I, E = never, R = never>(
  command: string,
  request: Upload<E, R> & Decoding<A, I>
): Stream.Stream<A, E | IpfsError, R | Ipfs> =>
  Stream.mapEffect(values(command, request), decoder(command, request.result))

const last = <A, I, E, R>(command: string, request: Upload<E, R> & Decoding<A, I>) =>
  Effect.flatMap(Stream.runLast(values(command, request)), (value) =>
    decoder(command, request.result)(Option.getOrUndefined(value))
  )

/** Any command with one answer: the last JSON value, or `undefined` (`Schema.Void`) if there is none. */
export const call = <A, I>(command: string, request: Request & Decoding<A, I>): Effect.Effect<A, IpfsError, Ipfs> =>
  last<A, I, never, never>(command, request)

/** `call`, with a file to upload. For several files or answers, give `parts` to `streamCall`. */
export const multipartCall = <A, I, E = never, R = never>(
  command: string,
  content: Content<E, R>,
  request: Request & Decoding<A, I>
): Effect.Effect<A, E | IpfsError, R | Ipfs> =>
  last<A, I, E, R>(command, { ...request, parts: Stream.succeed({ path: "", content }) })

/** For commands that report a failure as a field of an ordinary answer. */
export const failOn =
  <A>(command: string, complaint: (value: A) => string | undefined) =>
  (value: A): Effect.Effect<void, IpfsError> => {
    const detail = complaint(value)
    return detail ? refused(command, detail) : Effect.void
  }

/** Joins bytes that are expected to be small. */
export const collect = <E, R>(
  command: string,
  bytes: Stream.Stream<Uint8Array, E, R>
): Effect.Effect<Uint8Array, E | IpfsError, R> =>
  Effect.suspend(() => {
    const chunks: Array<Uint8Array> = []
    return Stream.runFoldEffect(bytes, 0, (size, chunk) => {
      chunks.push(chunk)
      return size + chunk.length > maxValueSize ? tooLarge(command) : Effect.succeed(size + chunk.length)
    }).pipe(Effect.map(() => new Uint8Array(Buffer.concat(chunks))))
  })
