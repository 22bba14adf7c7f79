import { Effect, Either, Stream } from "effect"
import { invalidRequest } from "../method.js"
import type { Part } from "../plan/part.js"
import type { ProviderError } from "../service.js"
import { Provider } from "../service.js"
import { makeSource, type Source, type SourceError } from "../source.js"
import type { Feed, Place } from "./feed.js"
import { type Options, problemWith } from "./options.js"
import { begin, isOrphaned, stepsOf } from "./steps.js"

/** What a stream selects, or what is wrong with that or with its options. */
export const checked = <S>(
  name: string,
  options: Options,
  subject: Either.Either<S, string>
): Either.Either<S, ProviderError> => {
  const problem = problemWith(options)
  return Either.mapLeft(problem ? Either.left(problem) : subject, (detail) => invalidRequest(name, detail))
}

/** A Source of one fixed subject, on the Provider's follower. */
export const chainSource = <A, S>(
  name: string,
  options: Options,
  given: Either.Either<S, string>,
  feedOf: (place: Place, subject: S) => Feed<A>,
  partOf: (subject: S) => Part
): Source<A> => {
  const valid = checked(name, options, given)
  const subject: Effect.Effect<S, ProviderError> = Either.match(valid, { onLeft: Effect.fail, onRight: Effect.succeed })
  return makeSource<A, SourceError, Provider>({
    identity: Effect.gen(function* () {
      return [name, yield* subject, String(options.fromBlock ?? "next"), yield* (yield* Provider).chainId]
    }),
    steps: (resumed, eventsOnly = false) =>
      Effect.gen(function* () {
        const selected = yield* subject
        const { resolve } = yield* begin
        const from = resumed ?? (yield* resolve(options.fromBlock))
        const last = options.toBlock === undefined ? undefined : yield* resolve(options.toBlock)
        return yield* stepsOf({ name, options, from, last, eventsOnly }, (place) => feedOf(place, selected))
      }).pipe(Stream.unwrapScoped),
    isOrphaned,
    parts: Either.map(valid, (selected) => [partOf(selected)])
  })
}
