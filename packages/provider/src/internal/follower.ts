import type { Hex } from "@effect-web3/primitives"
import { BigInt as BI, Effect, Either, Option, Queue, Stream } from "effect"
import type { Provider, ProviderError } from "../Provider.js"
import type * as Source from "../Source.js"
import { ReorgTooDeep } from "../StreamErrors.js"
import { type Answer, type Header, headerAt, headerWith, type Lag, makePatience, type Read } from "./chain.js"
import { invalidRequest } from "./method.js"
import { extend, settledAt, startingAt, tipOf, withoutTip } from "./position.js"
import { makeReporter } from "./progress.js"
import { Tag } from "./service.js"
import { makeSource, type Step } from "./source.js"
import { fetchHead, tracker } from "./tracker.js"

/** The items of a run of old blocks, and the last of those blocks. */
export interface Span<T> {
  readonly items: ReadonlyArray<T>
  readonly number: bigint
  readonly hash: Hex
}

/** What a stream takes from the blocks of the chain. */
export interface Feed<T, A> {
  readonly fullBlocks: boolean
  readonly itemsOf: (header: Header) => Read<Answer<ReadonlyArray<T>>>
  /** The items again, from the `data` that `itemsOf` gave. */
  readonly restore: (data: unknown) => Either.Either<ReadonlyArray<T>, ProviderError>
  readonly event: (tag: "Added" | "Removed", item: T) => A
  /** A quicker way through blocks that are too old to be reorganised. */
  readonly history?: (from: bigint, to: bigint) => Stream.Stream<Span<T>, ProviderError>
}

type Move<A> = Effect.Effect<Stream.Stream<Step<A>, ProviderError>, Source.Error | Lag>

export const defaultConcurrency = 4

const blocksPerWorker = 4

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

/**
 * Walks the chain. Each move looks at the head and does one thing: undoes blocks that are no longer canonical, reads
 * a stretch of history, reads the next few blocks by hash, or waits. A move that fails changes nothing.
 */
const follow = <T, A>(
  name: string,
  provider: Provider,
  feed: Feed<T, A>,
  options: Source.Options,
  resumed: Source.Position | undefined
) =>
  Effect.gen(function* () {
    const { concurrency = defaultConcurrency, confirmations = 0, reorgDepth = 64 } = options
    const report = yield* makeReporter(name, options)
    const patience = makePatience(provider)
    // Unlike later failures, this one ends the stream: the URL is probably wrong.
    let head = yield* fetchHead(provider)

    const resolve = (bound: Source.Bound): Effect.Effect<bigint, ProviderError> => {
      if (typeof bound === "bigint") return Effect.succeed(bound)
      if (bound === "earliest" || bound === "latest") return Effect.succeed(bound === "latest" ? head.number : 0n)
      return Effect.matchEffect(headerAt(provider, bound), {
        onSuccess: (header) => Effect.succeed(header.number),
        onFailure: (error) => Effect.andThen(patience.endure(error), () => resolve(bound))
      })
    }

    let position = resumed ?? startingAt(yield* resolve(options.fromBlock ?? head.number + 1n))
    if (resumed && tipOf(resumed) && resumed.next - 1n - head.number > reorgDepth) {
      yield* Effect.logWarning(
        `${name} has read to block ${resumed.next - 1n}, and the node is at block ${head.number}, so it waits. If the chain was reset, use Checkpoints.reset`
      )
    }
    const last = options.toBlock === undefined ? undefined : yield* resolve(options.toBlock)
    const { listen, lockedOut, refresh } = yield* Effect.provideService(tracker, Tag, provider)
    const heads = yield* listen
    yield* refresh
    let target = -1n
    /** The head at which the delivered blocks were last seen to be canonical. */
    let checkedAt: Hex | undefined
    let isDone = false

    const advance = (events: ReadonlyArray<A>, to: Source.Position): Effect.Effect<Step<A>> => {
      position = to
      return Effect.as(report({ blockNumber: to.next - 1n, target }, events.length), { events, position: to })
    }

    const eventsOf = (tag: "Added" | "Removed", items: ReadonlyArray<T>) => items.map((item) => feed.event(tag, item))

    /** Goes back to where the delivered blocks meet the chain that has this hash in place of the newest. */
    const undo = (rivalHash: Hex): Move<A> =>
      Effect.gen(function* () {
        const events: Array<ReadonlyArray<A>> = []
        let [rival, kept] = [rivalHash, position]
        while (tipOf(kept) !== undefined && tipOf(kept) !== rival) {
          const orphan = kept.blocks.at(-1)
          if (!orphan) return yield* new ReorgTooDeep({ blockNumber: kept.next - 1n })
          events.push(eventsOf("Removed", (yield* feed.restore(orphan.data)).toReversed()))
          rival = (yield* headerWith(provider, rival)).parentHash
          kept = withoutTip(kept)
        }
        yield* Effect.logDebug(`${name} undoes the blocks from ${kept.next} on, after a reorg`)
        return Stream.succeed(yield* advance(events.flat(), kept))
      })

    const readBlock = (number: bigint) =>
      Effect.flatMap(headerAt(provider, number, feed.fullBlocks), (header) =>
        Effect.map(feed.itemsOf(header), (items) => ({ header, items }))
      )

    const readNewest: Move<A> = Effect.gen(function* () {
      const length = Math.min(Number(target - position.next) + 1, concurrency * blocksPerWorker)
      const numbers = Array.from({ length }, (_, offset) => position.next + BigInt(offset))
      const reads = yield* Effect.forEach(numbers, (number) => Effect.either(readBlock(number)), { concurrency })
      const { parentHash } = (yield* reads[0]!).header
      if ((tipOf(position) ?? parentHash) !== parentHash) return yield* undo(parentHash)

      const events: Array<ReadonlyArray<A>> = []
      let reached = position
      for (const read of reads) {
        if (Either.isLeft(read)) break
        const { header, items } = read.right
        if ((tipOf(reached) ?? parentHash) !== header.parentHash) break
        reached = extend(reached, { number: header.number, hash: header.hash, data: items.data }, reorgDepth)
        events.push(eventsOf("Added", items.value))
      }
      return Stream.succeed(yield* advance(events.flat(), reached))
    }).pipe(Effect.withSpan(`${name} blocks`, { captureStackTrace: false }))

    /** The hash that has taken the place of the newest delivered block. A lower head is lag, and tells nothing. */
    const findRival: Read<Hex | undefined> = Effect.suspend(() => {
      const tip = tipOf(position)
      if (tip === undefined || tip === head.hash || head.number < position.next - 1n) return Effect.succeed(undefined)
      return Effect.map(headerAt(provider, position.next - 1n), ({ hash }) => (hash === tip ? undefined : hash))
    })

    const awaitHead = Effect.suspend(() => {
      // The tracker and this stream saw different blocks at one height, so its silence proves nothing.
      const isDisputed = head.number === position.next - 1n && head.hash !== (tipOf(position) ?? head.hash)
      if (isDisputed) checkedAt = undefined
      const changed = Effect.map(Effect.raceFirst(heads.take, lockedOut), (newer) => {
        head = newer
      })
      return isDisputed ? Effect.sleep(provider.pollInterval) : changed
    })

    const move: Move<A> = Effect.gen(function* () {
      const confirmed =
        typeof confirmations === "number"
          ? head.number - BigInt(confirmations)
          : (yield* headerAt(provider, confirmations)).number
      target = BI.min(confirmed, last ?? confirmed)
      const old = BI.min(target, head.number - BigInt(reorgDepth))
      const history = position.next <= old ? feed.history : undefined
      if (!history && position.next <= target) {
        return yield* Effect.tap(readNewest, () => {
          checkedAt = head.hash
        })
      }

      const rival = history || checkedAt !== head.hash ? yield* findRival : undefined
      if (rival) return yield* undo(rival)
      checkedAt = head.hash
      if (history) {
        return Stream.mapEffect(history(position.next, old), (span) =>
          advance(eventsOf("Added", span.items), settledAt(span.number, span.hash))
        )
      }
      isDone = last !== undefined && position.next > last
      if (!isDone) yield* awaitHead
      return Stream.empty
    })

    const nextMove = Effect.gen(function* () {
      const outcome = yield* Effect.either(move)
      if (Either.isRight(outcome)) patience.reset()
      else yield* outcome.left._tag === "ReorgTooDeep" ? outcome.left : patience.endure(outcome.left)
      head = Option.getOrElse(yield* Queue.poll(heads), () => head)
      return Either.getOrElse(outcome, () => Stream.empty)
    })

    const moves = Stream.repeatEffectOption(
      Effect.suspend(() => (isDone ? Effect.fail(Option.none()) : Effect.mapError(nextMove, Option.some)))
    )
    // The first step lets a checkpoint record where "the next block" was.
    const start: Array<Step<A>> = resumed ? [] : [{ events: [], position }]
    return Stream.concat(Stream.fromIterable(start), Stream.flatten(moves))
  })

/** `subject` is what the stream selects, or what is wrong with that. */
export const followSource = <T, A, S>(
  name: string,
  options: Source.Options,
  subject: Either.Either<S, string>,
  feedOf: (provider: Provider, subject: S) => Feed<T, A>
): Source.Source<A> => {
  const problem = problemWith(options)
  const checked = Either.mapLeft(problem ? Either.left(problem) : subject, (detail) => invalidRequest(name, detail))
  return makeSource<A, Source.Error, Provider>({
    identity: Effect.gen(function* () {
      return [name, yield* checked, String(options.fromBlock ?? "next"), yield* (yield* Tag).chainId]
    }),
    steps: (resumed) =>
      Effect.gen(function* () {
        const provider = yield* Tag
        return yield* follow(name, provider, feedOf(provider, yield* checked), options, resumed)
      }).pipe(Stream.unwrapScoped)
  })
}
