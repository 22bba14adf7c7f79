import { Resumable } from "@effect-web3/source"
import { Effect, Either, Function, Option, Stream } from "effect"
import { andDecode } from "./internal/plan/part.js"
import { planSource } from "./internal/plan/planSource.js"
import { Provider } from "./internal/service.js"
import { makeSource, partsOf, type Source, type SourceError } from "./internal/source.js"

export type { Position, Source, SourceError as Error } from "./internal/source.js"
export type { Bound, Options, Progress } from "./internal/stream/options.js"

/**
 * Decodes events, and drops those that give None. `f` must be pure, so that it undoes just what it added.
 * `key` names what `f` lets through: a checkpoint that was saved under another is a conflict.
 */
export const filterMap: {
  <A, B, E2>(
    key: string,
    f: (event: A) => Either.Either<Option.Option<B>, E2>
  ): <E, R>(self: Source<A, E, R>) => Source<B, E | E2, R>
  <A, E, R, B, E2>(
    self: Source<A, E, R>,
    key: string,
    f: (event: A) => Either.Either<Option.Option<B>, E2>
  ): Source<B, E | E2, R>
} = Function.dual(
  3,
  <A, E, R, B, E2>(self: Source<A, E, R>, key: string, f: (event: A) => Either.Either<Option.Option<B>, E2>) => {
    const { identity, isOrphaned, parts, steps } = self[Resumable]
    return makeSource<B, E | E2, R>({
      isOrphaned,
      identity: Effect.map(identity, (keys) => [...keys, key]),
      parts: parts && Either.map(parts, (all) => all.map((part) => andDecode(part, key, f))),
      steps: (from, eventsOnly) =>
        Stream.mapEffect(steps(from, eventsOnly), (step) => {
          const events: Array<B> = []
          const blockNumbers: Array<bigint> = []
          for (let at = 0; at < step.events.length; at++) {
            const mapped = f(step.events[at]!)
            const failure = Either.getLeft(mapped)
            if (Option.isSome(failure)) return Effect.fail(failure.value)
            const kept = Either.getOrThrow(mapped)
            if (Option.isNone(kept)) continue
            events.push(kept.value)
            blockNumbers.push(step.blockNumbers[at]!)
          }
          return Effect.succeed({ events, blockNumbers, position: step.position })
        })
    })
  }
)

/** Ties a Source to this Provider. */
export const provide: {
  (provider: Provider): <A, E, R>(self: Source<A, E, R>) => Source<A, E, Exclude<R, Provider>>
  <A, E, R>(self: Source<A, E, R>, provider: Provider): Source<A, E, Exclude<R, Provider>>
} = Function.dual(2, <A, E, R>(self: Source<A, E, R>, provider: Provider) => {
  const { identity, isOrphaned, parts, steps } = self[Resumable]
  return makeSource({
    identity: Effect.provideService(identity, Provider, provider),
    parts: parts && Either.map(parts, (all) => all.map((part) => ({ ...part, provider: part.provider ?? provider }))),
    steps: (from, eventsOnly) => Stream.provideService(steps(from, eventsOnly), Provider, provider),
    isOrphaned: isOrphaned && ((position) => Effect.provideService(isOrphaned(position), Provider, provider))
  })
})

/**
 * The events of two Sources of one chain, in chain order, under one checkpoint. Each keeps its own `fromBlock` and
 * `toBlock`, and both wait for the greater of their `confirmations`.
 */
export const merge: {
  <B, E2, R2>(that: Source<B, E2, R2>): <A, E, R>(self: Source<A, E, R>) => Source<A | B, E | E2 | SourceError, R | R2>
  <A, E, R, B, E2, R2>(self: Source<A, E, R>, that: Source<B, E2, R2>): Source<A | B, E | E2 | SourceError, R | R2>
} = Function.dual(2, (self: Source<unknown, unknown>, that: Source<unknown, unknown>) =>
  planSource(
    "Source.merge",
    Either.map(Either.all([partsOf("Source.merge", self), partsOf("Source.merge", that)]), (both) => both.flat())
  )
)

/** A Source that fails at once. */
export const fail = <E>(error: E): Source<never, E, never> =>
  makeSource({ identity: Effect.fail(error), steps: () => Stream.fail(error), parts: Either.left(error) })
