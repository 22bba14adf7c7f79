import { Abi } from "@effect-web3/abi"
import { type Address, Hex } from "@effect-web3/primitives"
import { Array as Arr, Effect, Either, Exit, Predicate } from "effect"
import { OffchainLookupError } from "../Errors.js"
import type { Answer } from "./http.js"
import type { Policy } from "./settings.js"

/** What a contract wants fetched. */
export interface Lookup {
  readonly sender: Address
  readonly urls: ReadonlyArray<string>
  readonly data: Hex
}

/** The lookups for one record, which share one budget. */
export interface Gateways {
  readonly ask: (lookup: Lookup) => Effect.Effect<Hex, OffchainLookupError>
  /** A batch hands its failures to the contract, which reverts with less than is known here. */
  readonly batchFailure: () => OffchainLookupError | undefined
}

const localBatch = "x-batch-gateway:true"
const longestUrl = 64 * 1024

export const invalidLookup = (detail: string): OffchainLookupError =>
  new OffchainLookupError({ reason: "InvalidLookup", detail })

const field = (body: string, name: string): unknown => {
  const json: unknown = Either.getOrUndefined(Either.try(() => JSON.parse(body)))
  return Predicate.isRecord(json) ? json[name] : undefined
}

const readAnswer = (gateway: string, answer: Answer): Either.Either<Hex, OffchainLookupError> => {
  const { status } = answer
  const body = answer.body.trim()
  if (status >= 300) {
    const message = field(body, "message")
    const detail = `HTTP ${status}${typeof message === "string" ? `: ${JSON.stringify(message.slice(0, 200))}` : ""}`
    return Either.left(new OffchainLookupError({ reason: "Status", gateway, status, detail }))
  }
  return Either.mapLeft(
    Hex.parse(field(body, "data") ?? body),
    () => new OffchainLookupError({ reason: "InvalidResponse", gateway, detail: 'its answer has no hex "data"' })
  )
}

const askOne = (
  template: string,
  { data, sender }: Lookup,
  policy: Policy
): Effect.Effect<Hex, OffchainLookupError> => {
  const parts = template.replaceAll("{sender}", sender).split("{data}")
  if (template.length + (parts.length - 1) * data.length > longestUrl) {
    return new OffchainLookupError({ reason: "LimitExceeded", detail: `its URL is over ${longestUrl} characters` })
  }
  const text = parts.join(data)
  if (!URL.canParse(text)) return invalidLookup("the contract names a gateway that is not a URL")
  const url = new URL(text)
  const json = parts.length > 1 ? undefined : JSON.stringify({ data, sender })
  return Effect.promise(() => import("./http.js")).pipe(
    Effect.flatMap((http) => http.request(url, json, policy)),
    Effect.flatMap((answer) => Exit.fromEither(readAnswer(url.origin, answer)))
  )
}

// By EIP-3668 a 4xx is the answer, and the other gateways would give the same.
const isFinal = ({ isTransient, status = 0 }: OffchainLookupError): boolean => status >= 400 && !isTransient

const encodeFailure = ({ message, status }: OffchainLookupError) =>
  status === undefined
    ? Abi.error("error Error(string)").encode([message])
    : Abi.error("error HttpError(uint16, string)").encode([status, message])

export const makeGateways = (policy: Policy): Gateways => {
  let requestsLeft = policy.maxRequests
  let batchFailure: OffchainLookupError | undefined
  const overBudget = () =>
    new OffchainLookupError({ reason: "LimitExceeded", detail: `it needs more than ${policy.maxRequests} requests` })

  const askInTurn = (lookup: Lookup): Effect.Effect<Hex, OffchainLookupError> =>
    Effect.gen(function* () {
      const failures: Array<OffchainLookupError> = []
      for (const template of lookup.urls) {
        if (requestsLeft-- <= 0) return yield* overBudget()
        const result = Either.merge(yield* Effect.either(askOne(template, lookup, policy)))
        if (typeof result === "string") return result
        if (isFinal(result)) return yield* result
        failures.push(result)
      }
      return yield* failures.find(({ isTransient }) => isTransient) ??
        failures[0] ??
        invalidLookup("the contract names no gateway")
    })

  /** ENSIP-21: the lookups of a batch are made here, so that no third party sees them and each one is guarded. */
  const askBatch = (data: Hex, depth: number): Effect.Effect<Hex, OffchainLookupError> =>
    Effect.gen(function* () {
      const query = Abi.method(
        "function query((address sender, string[] urls, bytes data)[]) returns (bool[], bytes[])"
      )
      const malformed = ({ message }: Error) => invalidLookup(`its batch is malformed: ${message}`)
      const [lookups] = yield* Either.mapLeft(query.decode(data), malformed)
      if (lookups.length > requestsLeft) return yield* overBudget()
      const results = yield* Effect.forEach(lookups, (lookup) => Effect.either(ask(lookup, depth + 1)), {
        concurrency: 4
      })
      batchFailure ??= Arr.getLefts(results)[0]
      return yield* Either.all(results.map(Either.orElse(encodeFailure))).pipe(
        Either.flatMap((responses) => query.encodeResult([results.map(Either.isLeft), responses])),
        Either.mapLeft(malformed)
      )
    })

  const ask = (lookup: Lookup, depth: number): Effect.Effect<Hex, OffchainLookupError> => {
    if (!policy.isEnabled) {
      return new OffchainLookupError({ reason: "Forbidden", detail: "Ens.layer has turned gateways off" })
    }
    if (!lookup.urls.includes(localBatch)) return askInTurn(lookup)
    // A resolver behind the Universal Resolver may make a batch of its own.
    return depth < 3
      ? askBatch(lookup.data, depth)
      : new OffchainLookupError({ reason: "LimitExceeded", detail: "its batches are nested too deeply" })
  }

  return { ask: (lookup) => ask(lookup, 0), batchFailure: () => batchFailure }
}
