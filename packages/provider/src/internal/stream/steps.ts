// Starts a stream on the Provider's follower.
import { Effect, Option, type Scope, Stream } from "effect"
import type { Provider, ProviderError } from "../service.js"
import type { Position, SourceError, Step } from "../source.js"
import type { Chain } from "./chain.js"
import { Cursor } from "./cursor.js"
import type { Feed, Place } from "./feed.js"
import { follower } from "./follower.js"
import { leastDepth } from "./horizon.js"
import type { Bound, Options } from "./options.js"
import { makeReporter } from "./progress.js"
import { Retries } from "./retries.js"
import { after, fromPosition, tipOf } from "./trail.js"

const resolve = (chain: Chain, head: bigint, bound: Bound): Effect.Effect<bigint, ProviderError> => {
  if (typeof bound === "bigint") return Effect.succeed(bound)
  if (bound === "earliest" || bound === "latest") return Effect.succeed(bound === "latest" ? head : 0n)
  const retries = new Retries(chain)
  const tagged: Effect.Effect<bigint, ProviderError> = Effect.matchEffect(chain.tagged(bound), {
    onSuccess: (header) => Effect.succeed(header.number),
    onFailure: (error) => Effect.andThen(retries.pause(error), tagged)
  })
  return tagged
}

export interface Beginning {
  /** What a bound means now. None is the next block. */
  readonly resolve: (bound: Bound | undefined) => Effect.Effect<bigint, ProviderError>
}

/** Reads the head. Unlike later failures, this one ends the stream: the URL is probably wrong. */
export const begin: Effect.Effect<Beginning, ProviderError, Provider> = Effect.flatMap(
  follower,
  ({ node: { chain } }) =>
    Effect.map(chain.refresh, ({ number }) => ({ resolve: (bound) => resolve(chain, number, bound ?? number + 1n) }))
)

export interface Run {
  readonly name: string
  readonly options: Options
  /** Where it stopped, or its first block. */
  readonly from: Position | bigint
  readonly last: bigint | undefined
  readonly eventsOnly: boolean
}

/** To be run after `begin`. */
export const stepsOf = <A, E>(
  { eventsOnly, from, last, name, options }: Run,
  feedOf: (place: Place) => Feed<A, E>
): Effect.Effect<Stream.Stream<Step<A>, E | SourceError>, never, Provider | Scope.Scope> =>
  Effect.gen(function* () {
    const shared = yield* follower
    const head = shared.node.chain.head.number
    const isNew = typeof from === "bigint"
    const trail = isNew ? after({ number: from - 1n, hash: undefined }) : fromPosition(from)
    const tip = tipOf(trail)
    if (tip.hash !== undefined && tip.number - head > (options.reorgDepth ?? leastDepth)) {
      yield* Effect.logWarning(
        `${name} has read to block ${tip.number}, and the node is at block ${head}, so it waits. If the chain was reset, use Checkpoints.reset`
      )
    }
    const report = yield* makeReporter(name, options)
    const wantsEmptySteps = !eventsOnly || options.onProgress !== undefined
    const cursor = new Cursor(
      { follower: shared, scope: yield* Effect.scope, options, trail, last, report, wantsEmptySteps },
      feedOf
    )
    if (last === undefined) yield* cursor.watchHead

    const steps = Stream.repeatEffectOption(
      Effect.matchEffect(cursor.next, {
        onFailure: (error) => Effect.fail(Option.some(error)),
        onSuccess: Option.match({ onNone: () => Effect.fail(Option.none()), onSome: Effect.succeed<Step<A>> })
      })
    )
    // The first step lets a checkpoint record where "the next block" was.
    return isNew && !eventsOnly ? Stream.concat(Stream.succeed(cursor.stepOf([])), steps) : steps
  })

export const isOrphaned = (position: Position): Effect.Effect<boolean, never, Provider> =>
  Effect.gen(function* () {
    const { chain } = (yield* follower).node
    const { hash, number } = tipOf(fromPosition(position))
    if (hash === undefined) return false
    const isGone = (yield* chain.refresh).number < number || (yield* chain.fetchAt(number)).hash !== hash
    if (isGone) chain.forget()
    return isGone
  }).pipe(Effect.orElseSucceed(() => false))
