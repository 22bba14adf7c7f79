import { BigInt as BI, Effect, Either, ExecutionStrategy, Exit, Scope } from "effect"
import type { Log } from "../../Results.js"
import { reader } from "../method.js"
import { RangeSize } from "../rangeSize.js"
import type { ProviderError } from "../service.js"
import { type Entry, inChainOrder } from "./completeness.js"
import type { Change, Feed, Place } from "./feed.js"
import { entries } from "./getLogs.js"
import { History } from "./history.js"
import { markOf, newestWithLogs, witnessOf } from "./logMarks.js"
import { checkTip, type Moving, type Stay } from "./moves.js"
import { RecentLogs } from "./recent.js"
import { Retention } from "./retention.js"
import { joinAlike, matcher, type Selection, union } from "./selection.js"
import { tipOf } from "./trail.js"
import type { Member } from "./window.js"

export interface LogEvent {
  readonly _tag: "Added" | "Removed"
  readonly log: Log
}

const added = ({ log }: Pick<Entry, "log">): LogEvent => ({ _tag: "Added", log })

/** A stream takes so many blocks without events at once, well before they leave the window. */
const mostEmptyMarks = 8

const waiting: Stay = { _tag: "Stay", isComplete: false }

/** One stream's logs: from its own reads while it is behind, and from the Provider's window once it has caught up. */
export class LogFeed implements Feed<LogEvent> {
  readonly size: RangeSize
  private member!: Member
  private history!: History
  private readonly retention: Retention
  private readonly recent: RecentLogs
  /** Open while it is a member of the window. */
  private membership: Scope.CloseableScope | undefined
  /** The window's version when it was last looked at. */
  private seen = 0

  /** It brings the logs that any of the selections allows. */
  constructor(
    private readonly place: Place,
    selections: ReadonlyArray<Selection>,
    private readonly maxRange: number
  ) {
    const { concurrency, follower } = place
    const size = new RangeSize(maxRange)
    const retention = new Retention(follower.node, () => this.member.selection)
    this.size = size
    this.retention = retention
    this.adopt(selections)
    // The first range needs witnesses at both ends, which later ones bring along.
    this.recent = new RecentLogs(follower.node, {
      concurrency,
      size,
      longestGapByBlock: 4n,
      retention,
      isShared: () => false
    })
  }

  readonly next: Moving<Change<LogEvent>> = Effect.suspend(() => {
    const { place } = this
    const { changed, round, window } = place.follower.live
    this.seen = changed.version
    if (!this.membership) return this.readAlone()
    if (!round?.targets.has(place.confirmations)) return Effect.succeed(waiting)
    const confirmed = round.targets.get(place.confirmations)
    if (confirmed === undefined) return this.readAlone()

    const target = place.aimAt(confirmed)
    const offer = window.offer(this.member, target)
    switch (offer._tag) {
      case "Take":
        return Effect.succeed({
          _tag: "Extend",
          events: offer.entries.map(added),
          marks: offer.marks,
          final: round.final
        })
      case "Undo":
        return Effect.succeed(offer)
      case "CatchUp":
        return this.readAlone(target === place.last ? undefined : offer.until)
      case "Wait":
        // The window need not have a mark at the very block where this stream ends.
        return target === place.last ? this.readAlone() : Effect.succeed(waiting)
    }
  })

  readonly wait: Effect.Effect<void, ProviderError> = Effect.suspend(() => {
    const { follower, scope } = this.place
    if (this.membership) return follower.live.changed.awaitAfter(this.seen, this.isDue)
    return Effect.flatMap(Scope.fork(scope, ExecutionStrategy.sequential), (membership) => {
      this.membership = membership
      return Scope.extend(follower.live.join(this.member), membership)
    })
  })

  /** Goes on with other selections. What was read ahead is dropped, and the window is joined anew. */
  select(selections: ReadonlyArray<Selection>): Effect.Effect<void> {
    return Effect.gen(this, function* () {
      yield* this.history.stop
      if (this.membership) yield* Scope.close(this.membership, Exit.void)
      this.membership = undefined
      this.adopt(selections)
    })
  }

  private adopt(selections: ReadonlyArray<Selection>): void {
    const { maxRange, place, retention, size } = this
    const { concurrency, confirmations, follower, scope } = place
    const matchers = selections.map(matcher)
    const isOne = selections.length === 1
    const matches = isOne ? matchers[0]! : (log: Log) => matchers.some((one) => one(log))
    const selection = isOne ? selections[0]! : union(selections, Infinity)
    this.member = { selection, matches, confirmations, maxRange, trail: () => place.trail }
    const reading = { selections: joinAlike(selections), selection, matches }
    this.history = new History(follower.node, { ...reading, concurrency, size, retention, scope })
  }

  /** Waking a fiber costs far more than this look, and most blocks have nothing for most streams. */
  private readonly isDue = (): boolean => {
    const { confirmations, follower, last, wantsEmptySteps } = this.place
    const confirmed = follower.live.round?.targets.get(confirmations)
    if (wantsEmptySteps || confirmed === undefined || (last !== undefined && confirmed >= last)) return true
    const offer = follower.live.window.offer(this.member, confirmed)
    if (offer._tag !== "Take") return offer._tag !== "Wait"
    return offer.entries.length > 0 || offer.isCutShort || offer.marks.length >= mostEmptyMarks
  }

  removalsOf(data: unknown): Either.Either<ReadonlyArray<LogEvent>, ProviderError> {
    return Either.map(reader("eth_getLogs", entries)(data), (all) =>
      inChainOrder(all)
        .map(({ log }): LogEvent => ({ _tag: "Removed", log }))
        .reverse()
    )
  }

  blockNumberOf({ log }: LogEvent): bigint {
    return log.blockNumber
  }

  looksPruned(block: bigint): Effect.Effect<boolean> {
    return this.retention.looksPruned(block)
  }

  /** Reads without the window, and no further than `until`. */
  readAlone(until?: bigint): Moving<Change<LogEvent>> {
    return Effect.gen(this, function* () {
      const { history, member, place } = this
      const { chain, horizons } = place.follower.node
      const { last, reorgDepth, trail } = place
      const aim = place.aimAt(yield* place.confirmed)
      const target = BI.min(aim, until ?? aim)
      const tip = tipOf(trail).number
      if (target <= tip) {
        const move = yield* checkTip(chain, trail)
        return move._tag === "Stay" && target < aim ? waiting : move
      }

      const { agreed, doubted, final } = yield* horizons.upTo(target)
      const settled = reorgDepth === undefined ? final : chain.head.number - BigInt(reorgDepth)
      const old = BI.min(BI.min(target, settled), doubted === undefined ? target : doubted - 1n)
      if (tip < old) {
        const checked = history.isAt(tip) ? waiting : yield* checkTip(chain, trail)
        if (checked._tag === "Undo") return checked
        const span = yield* history.next(tip, old, agreed)
        if (span) return { _tag: "Settle", events: span.logs.map((log) => added({ log })), end: span.end }
      }
      yield* history.stop

      const move = yield* this.recent.move({
        trail,
        target,
        selection: member.selection,
        matches: member.matches,
        newestLog: () => witnessOf(newestWithLogs(trail)),
        isUrgent: this.membership !== undefined || last !== undefined
      })
      // Where the chain skips the number at which it was to meet the window, the stream reads on.
      if (move._tag === "Stay") return target === aim ? move : move.isComplete ? yield* this.readAlone() : waiting
      if (move._tag === "Undo") return move
      const events = move.blocks.flatMap((block) => block.entries.map(added))
      return { _tag: "Extend", events, marks: move.blocks.map(markOf), final }
    })
  }
}
