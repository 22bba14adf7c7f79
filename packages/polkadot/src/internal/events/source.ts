import { makeSource, type Position, type Source, type Step } from "@effect-web3/source"
import { Chunk, Duration, Effect, Option, Ref, Schedule, Stream } from "effect"
import type { BlockUnavailable } from "../../BlockUnavailable.js"
import type { PolkadotError } from "../../Errors.js"
import { type Head, hashAt, tip } from "../blocks.js"
import { Polkadot } from "../client.js"
import { tips } from "../follow.js"
import { persistently } from "../persistence.js"
import { runtimeAt } from "../runtime.js"
import { eventsOf, type FinalizedEvent } from "./blockEvents.js"
import { type Cursor, finalizedBlocks } from "./finalizedBlocks.js"
import { check, type EventsQuery, identityOf } from "./query.js"
import { concurrency, ofBlock } from "./reading.js"
import { requireNames } from "./selection.js"

/** A stream that has not moved for so many poll intervals says so. */
const quietIntervals = 120

const after = ({ hash, number }: Head): Cursor => ({ next: number + 1, anchor: hash })

/** Finalized blocks are never undone, so a position keeps none. */
const stepTo = ({ anchor, next }: Cursor, events: ReadonlyArray<FinalizedEvent>): Step<FinalizedEvent> => ({
  events,
  blockNumbers: events.map(({ blockNumber }) => BigInt(blockNumber)),
  position: { next: BigInt(next), anchor, blocks: [] }
})

const heightOf = (bound: number | bigint | "finalized", finalized: Head): number =>
  bound === "finalized" ? finalized.number : Number(bound)

const startOf = ({ fromBlock }: EventsQuery, saved: Position | undefined, finalized: Head): Cursor => {
  if (saved !== undefined) return { next: Number(saved.next), anchor: saved.anchor }
  return fromBlock === undefined ? after(finalized) : { next: heightOf(fromBlock, finalized), anchor: undefined }
}

/** A step for each block with events, and for the last. A block's failure waits until those before it are delivered. */
const stepsOver = (query: EventsQuery, blocks: ReadonlyArray<Head>, finalized: Head) =>
  Stream.fromIterable(blocks).pipe(
    Stream.mapEffect(
      (block) =>
        ofBlock(block.number, eventsOf(query, block, finalized)).pipe(
          Effect.map((events) => ({ block, events })),
          Effect.exit
        ),
      { concurrency }
    ),
    Stream.mapEffect((read) => read),
    Stream.filter(({ block, events }) => events.length > 0 || block === blocks.at(-1)),
    Stream.map(({ block, events }) => stepTo(after(block), events))
  )

/** The shared tracker gives up at one refusal. Asking directly then tells whether that lasts. */
const finalizedHeads = (pollInterval: Duration.Duration) =>
  Stream.fromEffect(persistently(tip("finalized"))).pipe(
    Stream.concat(Stream.catchAll(tips("finalized"), () => Stream.empty)),
    Stream.repeat(Schedule.spaced(pollInterval))
  )

/** The steps from the cursor up to a finalized head. A head below the cursor is that of a node that lags. */
const catchUp = (query: EventsQuery, cursor: Ref.Ref<Cursor>, last: number, finalized: Head) =>
  Stream.unfoldEffect(undefined, () =>
    Effect.gen(function* () {
      const from = yield* Ref.get(cursor)
      if (from.next > Math.min(last, finalized.number)) return Option.none()
      const blocks = yield* finalizedBlocks(from, last, finalized)
      yield* Ref.set(cursor, after(blocks.at(-1)!))
      return Option.some([blocks, undefined] as const)
    })
  ).pipe(Stream.flatMap((blocks) => stepsOver(query, blocks, finalized)))

/** A wait is no error, but it must not be silent. */
const warnWhileStill = (cursor: Ref.Ref<Cursor>, period: Duration.Duration) =>
  Effect.gen(function* () {
    const { next } = yield* Ref.get(cursor)
    yield* Effect.sleep(period)
    if ((yield* Ref.get(cursor)).next !== next) return
    yield* Effect.logWarning(
      `Polkadot.events has not come to block ${next} in ${Duration.format(period)}: finality has stalled, the node is down or behind, or the consumer is slow`
    )
  }).pipe(Effect.forever)

/** The first request is not repeated, so that a wrong URL is an error and not a wait. */
const identify = (query: EventsQuery) =>
  Effect.gen(function* () {
    yield* check(query)
    const genesisHash = yield* Effect.catchTag(hashAt(0), "InvalidResponse", () => persistently(hashAt(0)))
    return [...identityOf(query), genesisHash]
  })

const steps = (query: EventsQuery, saved: Position | undefined) =>
  Effect.gen(function* () {
    if (saved === undefined) yield* identify(query)
    const { pollInterval } = yield* Polkadot
    const finalized = yield* persistently(tip("finalized"))
    const start = startOf(query, saved, finalized)
    const last = query.toBlock === undefined ? Infinity : heightOf(query.toBlock, finalized)
    if (start.next > last) return Stream.empty

    // A start that depends on the moment is saved at once, or a restart would choose a later one.
    const isAtHead = saved === undefined && (query.fromBlock ?? "finalized") === "finalized"
    if (isAtHead)
      yield* persistently(Effect.flatMap(runtimeAt(finalized.hash), (now) => requireNames(query, now, finalized)))

    const cursor = yield* Ref.make(start)
    yield* Effect.forkScoped(Effect.interruptible(warnWhileStill(cursor, Duration.times(pollInterval, quietIntervals))))
    return finalizedHeads(pollInterval).pipe(
      Stream.flatMap((head) => catchUp(query, cursor, last, head)),
      Stream.takeUntil(({ position }) => position.next > last),
      Stream.prepend(isAtHead ? Chunk.of(stepTo(start, [])) : Chunk.empty())
    )
  }).pipe(Stream.unwrapScoped)

/**
 * The events of finalized blocks, in order, from history into the present, through outages and upgrades of the runtime.
 * `Checkpoints.consume` can resume it.
 */
export const events = (query: EventsQuery = {}): Source<FinalizedEvent, BlockUnavailable | PolkadotError, Polkadot> =>
  makeSource({ identity: identify(query), steps: (saved) => steps(query, saved) })
