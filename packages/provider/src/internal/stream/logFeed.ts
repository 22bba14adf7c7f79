import { BigInt as BI, Effect, Either, Scope } from "effect"
import type { ProviderError } from "../../Provider.js"
import type { Log } from "../../Results.js"
import { reader } from "../method.js"
import { RangeSize } from "../rangeSize.js"
import { type Entry, inChainOrder } from "./completeness.js"
import type { Change, Feed, Place } from "./feed.js"
import { entries } from "./getLogs.js"
import { History } from "./history.js"
import { markOf, newestWithLogs, witnessOf } from "./logMarks.js"
import { checkTip, type Moving, type Stay } from "./moves.js"
import { RecentLogs } from "./recent.js"
import { Retention } from "./retention.js"
import { matcher, type Selection } from "./selection.js"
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
  private readonly member: Member
  private readonly retention: Retention
  private readonly history: History
  private readonly recent: RecentLogs
  private hasJoined = false
  /** The window's version when it was last looked at. */
  private seen = 0

  constructor(
    private readonly place: Place,
    selection: Selection,
    maxRange: number
  ) {
    const { concurrency, confirmations, follower, scope } = place
    const [matches, size] = [matcher(selection), new RangeSize(maxRange)]
    const retention = new Retention(follower.node, () => selection)
    this.member = { selection, matches, confirmations, maxRange, trail: () => place.trail }
    this.retention = retention
    this.history = new History(follower.node, { selection, matches, concurrency, size, retention, scope })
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
    if (!this.hasJoined) return this.readAlone()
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
        return this.readAlone(offer.until)
      case "Wait":
        // The window need not have a mark at the very block where this stream ends.
        return target === place.last ? this.readAlone() : Effect.succeed(waiting)
    }
  })

  readonly wait: Effect.Effect<void, ProviderError> = Effect.suspend(() => {
    const { follower, scope } = this.place
    if (this.hasJoined) return follower.live.changed.awaitAfter(this.seen, this.isDue)
    this.hasJoined = true
    return Scope.extend(follower.live.join(this.member), scope)
  })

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

  looksPruned(block: bigint): Effect.Effect<boolean> {
    return this.retention.looksPruned(block)
  }

  private readAlone(until?: bigint): Moving<Change<LogEvent>> {
    return Effect.gen(this, function* () {
      const { history, member, place } = this
      const { chain, horizons } = place.follower.node
      const { last, reorgDepth, trail } = place
      const aim = place.aimAt(yield* place.confirmed)
      const target = aim === last ? aim : BI.min(aim, until ?? aim)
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
        isUrgent: this.hasJoined || last !== undefined
      })
      // Where the chain skips the number at which it was to meet the window, the stream reads on.
      if (move._tag === "Stay") return target === aim ? move : move.isComplete ? yield* this.readAlone() : waiting
      if (move._tag === "Undo") return move
      const events = move.blocks.flatMap((block) => block.entries.map(added))
      return { _tag: "Extend", events, marks: move.blocks.map(markOf), final }
    })
  }
}
