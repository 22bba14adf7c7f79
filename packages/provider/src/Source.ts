import type { Hex } from "@effect-web3/primitives"
import { Effect, Either, Function, Option, Stream } from "effect"
import { Tag } from "./internal/service.js"
import { makeSource, Resumable } from "./internal/source.js"
import type { Provider, ProviderError } from "./Provider.js"
import type { ReorgTooDeep } from "./StreamErrors.js"

/** What ends a stream of the chain. Outages, lag and rate limits do not. */
export type Error = ProviderError | ReorgTooDeep

/** A Stream of the chain that `Checkpoints.consume` can also resume. */
export interface Source<A, E = Error, R = Provider> extends Stream.Stream<A, E, R> {
  readonly [Resumable]: Resumable<A, E, R>
}

/** A block by number, or by what its tag means when the stream starts. */
export type Bound = bigint | "earliest" | "latest" | "safe" | "finalized"

/** How far a stream has come. */
export interface Progress {
  /** All blocks up to this one have been read. */
  readonly blockNumber: bigint
  /** The newest block that can be read now. */
  readonly target: bigint
}

/** The options of every Source. */
export interface Options {
  /** Default: the next block. */
  readonly fromBlock?: Bound | undefined
  /** The stream ends after this block. By default it never ends. */
  readonly toBlock?: Bound | undefined
  /** A block is read once it has this many on top of it (default 0), or has this tag. */
  readonly confirmations?: number | "safe" | "finalized" | undefined
  /**
   * How many of the newest blocks can be undone. By default, the last 64, those of the last ten minutes, and those that
   * are not finalized.
   */
  readonly reorgDepth?: number | undefined
  /** How many requests run at once. Default 4. */
  readonly concurrency?: number | undefined
  /** Runs after each read. Without it, a stream that is catching up logs its progress every ten seconds. */
  readonly onProgress?: ((progress: Progress) => Effect.Effect<void>) | undefined
}

/** Where a Source stands. */
export interface Position {
  /** The first block not yet delivered. */
  readonly next: bigint
  /**
   * What is needed to undo a reorg, by ascending `number`. There may be gaps, and the last is the block before `next`.
   * `data` is JSON, and a store keeps it as it is, also when it is null.
   */
  readonly blocks: ReadonlyArray<{ readonly number: bigint; readonly hash: Hex; readonly data: unknown }>
  /** The hash of the block just before those, if it is known. */
  readonly anchor: Hex | undefined
}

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
    const { identity, isOrphaned, steps } = self[Resumable]
    return makeSource<B, E | E2, R>({
      isOrphaned,
      identity: Effect.map(identity, (parts) => [...parts, key]),
      steps: (from, eventsOnly) =>
        Stream.mapEffect(steps(from, eventsOnly), (step) => {
          const events: Array<B> = []
          for (const event of step.events) {
            const mapped = f(event)
            if (Either.isLeft(mapped)) return Effect.fail(mapped.left)
            if (Option.isSome(mapped.right)) events.push(mapped.right.value)
          }
          return Effect.succeed({ events, position: step.position })
        })
    })
  }
)

/** Ties a Source to this Provider. */
export const provide: {
  (provider: Provider): <A, E, R>(self: Source<A, E, R>) => Source<A, E, Exclude<R, Provider>>
  <A, E, R>(self: Source<A, E, R>, provider: Provider): Source<A, E, Exclude<R, Provider>>
} = Function.dual(2, <A, E, R>(self: Source<A, E, R>, provider: Provider) => {
  const { identity, isOrphaned, steps } = self[Resumable]
  return makeSource({
    identity: Effect.provideService(identity, Tag, provider),
    steps: (from, eventsOnly) => Stream.provideService(steps(from, eventsOnly), Tag, provider),
    isOrphaned: isOrphaned && ((position) => Effect.provideService(isOrphaned(position), Tag, provider))
  })
})

/** A Source that fails at once. */
export const fail = <E>(error: E): Source<never, E, never> =>
  makeSource({ identity: Effect.fail(error), steps: () => Stream.fail(error) })
