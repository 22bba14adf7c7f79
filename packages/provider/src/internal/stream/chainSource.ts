import { Effect, Either, Option, Stream } from "effect"
import type { Provider, ProviderError } from "../../Provider.js"
import type * as Source from "../../Source.js"
import { invalidRequest } from "../method.js"
import { Tag } from "../service.js"
import { makeSource, type Step } from "../source.js"
import type { Chain } from "./chain.js"
import { Cursor } from "./cursor.js"
import type { Feed, Place } from "./feed.js"
import { follower } from "./follower.js"
import { leastDepth } from "./horizon.js"
import { makeReporter } from "./progress.js"
import { Retries } from "./retries.js"
import { after, fromPosition, tipOf, toPosition } from "./trail.js"

const isBound = (bound: unknown): boolean =>
  typeof bound === "bigint" ? bound >= 0n : ["earliest", "latest", "safe", "finalized"].includes(bound as string)

export const isWhole = (value: unknown, least: number): boolean => Number.isSafeInteger(value) && Number(value) >= least

const problemWith = ({
  concurrency = 1,
  confirmations = 0,
  fromBlock = 0n,
  reorgDepth = 1,
  toBlock = 0n
}: Source.Options) => {
  if (!isBound(fromBlock) || !isBound(toBlock)) return "fromBlock and toBlock must be a bigint from zero up, or a tag"
  if (!isWhole(concurrency, 1) || !isWhole(reorgDepth, 1))
    return "concurrency and reorgDepth must be whole numbers from 1 up"
  return isWhole(confirmations, 0) || confirmations === "safe" || confirmations === "finalized"
    ? undefined
    : 'confirmations must be a whole number from zero up, "safe" or "finalized"'
}

const resolve = (chain: Chain, head: bigint, bound: Source.Bound): Effect.Effect<bigint, ProviderError> => {
  if (typeof bound === "bigint") return Effect.succeed(bound)
  if (bound === "earliest" || bound === "latest") return Effect.succeed(bound === "latest" ? head : 0n)
  const retries = new Retries(chain)
  const tagged: Effect.Effect<bigint, ProviderError> = Effect.matchEffect(chain.tagged(bound), {
    onSuccess: (header) => Effect.succeed(header.number),
    onFailure: (error) => Effect.andThen(retries.pause(error), tagged)
  })
  return tagged
}

const stepsOf = <A>(
  name: string,
  options: Source.Options,
  feedOf: (place: Place) => Feed<A>,
  resumed: Source.Position | undefined,
  eventsOnly: boolean
) =>
  Effect.gen(function* () {
    const shared = yield* follower
    const { chain } = shared.node
    // Unlike later failures, this one ends the stream: the URL is probably wrong.
    const head = (yield* chain.refresh).number
    const trail = resumed
      ? fromPosition(resumed)
      : after({ number: (yield* resolve(chain, head, options.fromBlock ?? head + 1n)) - 1n, hash: undefined })
    const tip = tipOf(trail)
    if (tip.hash !== undefined && tip.number - head > (options.reorgDepth ?? leastDepth)) {
      yield* Effect.logWarning(
        `${name} has read to block ${tip.number}, and the node is at block ${head}, so it waits. If the chain was reset, use Checkpoints.reset`
      )
    }
    const last = options.toBlock === undefined ? undefined : yield* resolve(chain, head, options.toBlock)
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
    return resumed || eventsOnly
      ? steps
      : Stream.concat(Stream.succeed<Step<A>>({ events: [], position: toPosition(trail) }), steps)
  })

const isOrphaned = (position: Source.Position): Effect.Effect<boolean, never, Provider> =>
  Effect.gen(function* () {
    const { chain } = (yield* follower).node
    const { hash, number } = tipOf(fromPosition(position))
    if (hash === undefined) return false
    const isGone = (yield* chain.refresh).number < number || (yield* chain.fetchAt(number)).hash !== hash
    if (isGone) chain.forget()
    return isGone
  }).pipe(Effect.orElseSucceed(() => false))

/** A Source on the Provider's follower. `subject` is what the stream selects, or what is wrong with that. */
export const chainSource = <A, S>(
  name: string,
  options: Source.Options,
  subject: Either.Either<S, string>,
  feedOf: (place: Place, subject: S) => Feed<A>
): Source.Source<A> => {
  const problem = problemWith(options)
  const checked = Either.match(problem ? Either.left(problem) : subject, {
    onLeft: (detail): Effect.Effect<S, ProviderError> => Effect.fail(invalidRequest(name, detail)),
    onRight: Effect.succeed
  })
  return makeSource<A, Source.Error, Provider>({
    identity: Effect.gen(function* () {
      return [name, yield* checked, String(options.fromBlock ?? "next"), yield* (yield* Tag).chainId]
    }),
    steps: (resumed, eventsOnly = false) =>
      Stream.unwrapScoped(
        Effect.flatMap(checked, (subject) =>
          stepsOf(name, options, (place) => feedOf(place, subject), resumed, eventsOnly)
        )
      ),
    isOrphaned
  })
}
