import { BigInt as BI, Effect, Either, Exit, Option, Scope } from "effect"
import type { ProviderError } from "../service.js"
import type { SourceError, Step } from "../source.js"
import type { Change, Feed, Halt, Place } from "./feed.js"
import type { Follower } from "./follower.js"
import { leastDepth } from "./horizon.js"
import { checkDescendants, type Stay } from "./moves.js"
import type { Options } from "./options.js"
import type { Reporter } from "./progress.js"
import type { Read } from "./request.js"
import { Retries } from "./retries.js"
import { after, extend, type Trail, tipOf, toPosition } from "./trail.js"
import type { Confirmations } from "./window.js"

export interface Start {
  readonly follower: Follower
  readonly scope: Scope.Scope
  readonly options: Options
  readonly trail: Trail
  readonly last: bigint | undefined
  readonly report: Reporter
  readonly wantsEmptySteps: boolean
}

/** Where one stream stands. It applies what its feed brings, and tries again what fails. */
export class Cursor<A, E> implements Place {
  readonly follower: Follower
  readonly scope: Scope.Scope
  readonly confirmations: Confirmations
  readonly concurrency: number
  readonly reorgDepth: number | undefined
  readonly last: bigint | undefined
  readonly wantsEmptySteps: boolean
  trail: Trail

  private target = -1n
  private isWatching = false
  private readonly report: Reporter
  private readonly feed: Feed<A, E>
  private readonly retries: Retries

  constructor(
    { follower, last, options, report, scope, trail, wantsEmptySteps }: Start,
    feedOf: (place: Place) => Feed<A, E>
  ) {
    this.follower = follower
    this.scope = scope
    this.confirmations = options.confirmations ?? 0
    this.concurrency = options.concurrency ?? 4
    this.reorgDepth = options.reorgDepth
    this.last = last
    this.wantsEmptySteps = wantsEmptySteps
    this.trail = trail
    this.report = report
    this.feed = feedOf(this)
    this.retries = new Retries(follower.node.chain, (block) => this.feed.looksPruned(block))
  }

  get confirmed(): Read<bigint> {
    const { confirmations, follower } = this
    const { chain } = follower.node
    return typeof confirmations === "number"
      ? Effect.sync(() => chain.head.number - BigInt(confirmations))
      : Effect.map(chain.tagged(confirmations), ({ number }) => number)
  }

  aimAt(confirmed: bigint): bigint {
    this.target = BI.min(confirmed, this.last ?? confirmed)
    return this.target
  }

  /** The next step, or None after the last block. */
  readonly next: Effect.Effect<Option.Option<Step<A>>, E | SourceError> = Effect.suspend(() =>
    Effect.matchEffect(this.last === undefined ? this.feed.next : Effect.tap(this.feed.next, this.checkEnd), {
      onFailure: (error) =>
        error._tag === "ReorgTooDeep" ? Effect.fail(error) : Effect.andThen(this.retries.pause(error), this.next),
      onSuccess: (change): typeof this.next => {
        this.retries.reset()
        if (change._tag === "Halt") return Effect.fail(change.error)
        if (change._tag !== "Stay") return this.apply(change)
        return this.isDone(change) ? Effect.succeedNone : Effect.andThen(this.wait, this.next)
      }
    })
  )

  /** A stream that ends in the past needs no new heads, so it asks for them only if it comes to wait. */
  readonly watchHead: Effect.Effect<void> = Effect.suspend(() => {
    if (this.isWatching) return Effect.void
    this.isWatching = true
    return Scope.extend(this.follower.watchHead, this.scope)
  })

  private get wait(): Effect.Effect<void, ProviderError> {
    return this.isWatching ? this.feed.wait : Effect.andThen(this.watchHead, this.feed.wait)
  }

  /** A stream that has ended can undo nothing, so its last block must be seen to have its confirmations. */
  private readonly checkEnd = (change: Change<A> | Halt<E>): Read<void> => {
    const { confirmations, follower, last, trail } = this
    return change._tag === "Stay" &&
      change.isComplete &&
      this.target === last &&
      typeof confirmations === "number" &&
      confirmations > 0
      ? checkDescendants(follower.node.chain, trail, last + BigInt(Math.min(confirmations, leastDepth)))
      : Effect.void
  }

  private isDone({ isComplete }: Stay): boolean {
    const { confirmations, last } = this
    if (!isComplete || last === undefined) return false
    const tip = tipOf(this.trail).number
    return this.target === last || tip > last || (tip === last && confirmations === 0)
  }

  private apply(change: Exclude<Change<A>, Stay>): Effect.Effect<Option.Option<Step<A>>, E | ProviderError> {
    const { reorgDepth, trail } = this
    switch (change._tag) {
      case "Settle":
        return this.moveTo(after(change.end), change.events)
      case "Extend": {
        const depth = reorgDepth === undefined ? { blocks: leastDepth, above: change.final } : { blocks: reorgDepth }
        return this.moveTo(extend(trail, change.marks, depth), change.events)
      }
      case "Undo": {
        const orphans = trail.marks.slice(change.kept).reverse()
        const removals = Either.all(orphans.map(({ data }) => this.feed.removalsOf(data)))
        return Effect.flatMap(Exit.fromEither(removals), (events) =>
          Effect.andThen(
            Effect.logDebug(`A stream undoes the blocks from ${orphans.at(-1)?.number} on, after a reorg`),
            this.moveTo({ anchor: trail.anchor, marks: trail.marks.slice(0, change.kept) }, events.flat())
          )
        )
      }
    }
  }

  private moveTo(trail: Trail, events: ReadonlyArray<A>): Effect.Effect<Option.Option<Step<A>>> {
    this.trail = trail
    const reported = this.report({ blockNumber: tipOf(trail).number, target: this.target }, events.length)
    return Effect.as(reported, Option.some(this.stepOf(events)))
  }

  /** The step that has brought it to where it stands. */
  stepOf(events: ReadonlyArray<A>): Step<A> {
    const { feed, trail } = this
    const [position, notes] = [toPosition(trail), feed.notesAt?.(trail)]
    return { events, blockNumbers: events.map(feed.blockNumberOf), position: notes ? { ...position, notes } : position }
  }
}
