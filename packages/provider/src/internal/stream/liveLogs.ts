import { BigInt as BI, Cause, Duration, Effect, Either, Fiber, Iterable, Option, type Scope } from "effect"
import { RangeSize } from "../rangeSize.js"
import type { ProviderError } from "../service.js"
import { leastDepth } from "./horizon.js"
import type { Moving } from "./moves.js"
import type { Node } from "./node.js"
import { RecentLogs } from "./recent.js"
import { Retention } from "./retention.js"
import { Retries } from "./retries.js"
import { Signal } from "./signal.js"
import { tipOf } from "./trail.js"
import { type Confirmations, type Member, Window } from "./window.js"

/** What held when the window was last compared with the chain. */
export interface Round {
  /** The newest block that may be delivered. Undefined for a tag that the node did not tell. */
  readonly targets: ReadonlyMap<Confirmations, bigint | undefined>
  readonly final: bigint
}

const concurrency = 4

/** After so many looks that find no higher block, the chain is idle, and no later log will prove the newest blocks. */
const looksUntilIdle = 3

/** Keeps the window at the head while it has members. No member waits for another, and no error here ends one. */
export class LiveLogs {
  readonly window: Window = new Window()
  readonly changed: Signal<ProviderError> = new Signal()
  round: Round | undefined

  private running: Fiber.Fiber<never> | undefined
  private readonly size = new RangeSize(Infinity)
  private readonly recent: RecentLogs
  private readonly retries: Retries
  private highest = -1n
  private looksWithoutGrowth = 0

  constructor(
    private readonly node: Node,
    private readonly fork: (effect: Effect.Effect<never>) => Fiber.Fiber<never>
  ) {
    const isShared = () => this.window.members.all.size > 1
    const retention = new Retention(node, () => this.window.members.selection(node.getLogs.mostValues))
    this.retries = new Retries(node.chain, (block) => retention.looksPruned(block))
    this.recent = new RecentLogs(node, { concurrency, retention, size: this.size, longestGapByBlock: 2n, isShared })
  }

  join(member: Member): Effect.Effect<void, never, Scope.Scope> {
    const { window } = this
    const { chain } = this.node
    const enter = Effect.sync(() => {
      this.size.limitTo(member.maxRange)
      if (!this.running) {
        const tip = tipOf(member.trail())
        window.restart(tip.number <= chain.head.number ? tip : chain.head)
        this.round = undefined
      }
      // A round that is under way has no target for new confirmations, and on an idle chain it would be the last.
      if (
        this.running &&
        !Iterable.some(window.members.all, ({ confirmations }) => confirmations === member.confirmations)
      ) {
        chain.headChanged.notify()
      }
      window.add(member)
      this.running ??= this.fork(Effect.forever(Effect.catchAllDefect(this.run, this.recoverFromDefect)))
    })
    const leave = Effect.suspend(() => {
      window.delete(member)
      const { running } = this
      if (!running || window.members.all.size > 0) return Effect.void
      this.running = undefined
      window.restart(chain.head)
      return Fiber.interrupt(running)
    })
    return Effect.acquireRelease(enter, () => leave)
  }

  private get run(): Effect.Effect<never> {
    return Effect.gen(this, function* () {
      const { chain } = this.node
      const { retries } = this
      retries.reset()
      // Streams that start together are in the first read.
      yield* Effect.yieldNow()
      while (true) {
        const seen = chain.headChanged.version
        const outcome = yield* Effect.either(this.step)
        const error = Option.getOrUndefined(Either.getLeft(outcome))
        if (error) {
          if (error._tag !== "ReorgTooDeep" && (yield* Effect.isSuccess(retries.pause(error)))) continue
          // Each member now reads these blocks by itself, and ends only if its own read fails.
          this.window.restart(chain.head)
          this.publish(yield* this.measure)
        }
        retries.reset()
        const nextHead = Effect.ignore(chain.headChanged.awaitAfter(seen))
        const pause = Duration.times(chain.provider.pollInterval, 1.5)
        const reached = Either.getOrElse(outcome, () => "Unproven")
        if (reached === "Unproven") yield* Effect.raceFirst(nextHead, Effect.sleep(pause))
        else if (reached === "Complete") yield* nextHead
      }
    })
  }

  /** After a defect, such as one of the user's transport, each member reads by itself, and so meets it too. */
  private readonly recoverFromDefect = (defect: unknown): Effect.Effect<void> =>
    Effect.suspend(() => {
      const { chain } = this.node
      this.window.restart(chain.head)
      const targets = new Map(Array.from(this.window.members.all, ({ confirmations }) => [confirmations, undefined]))
      this.publish({ targets, final: -1n })
      return Effect.andThen(
        Effect.logError("The live streams' shared read failed", Cause.die(defect)),
        Effect.sleep(chain.provider.pollInterval)
      )
    })

  private get measure(): Effect.Effect<Round> {
    return Effect.gen(this, function* () {
      const { chain, horizons } = this.node
      const { final } = yield* horizons.upTo(chain.head.number)
      const { head } = chain
      const targets = new Map<Confirmations, bigint | undefined>()
      for (const { confirmations } of this.window.members.all) {
        if (targets.has(confirmations)) continue
        const target =
          typeof confirmations === "number"
            ? head.number - BigInt(confirmations)
            : (yield* Effect.orElseSucceed(chain.tagged(confirmations), () => undefined))?.number
        targets.set(confirmations, target)
      }
      return { targets, final }
    })
  }

  private get step(): Moving<"Moved" | "Complete" | "Unproven"> {
    return Effect.gen(this, function* () {
      const { window } = this
      const { chain, getLogs } = this.node
      const round = yield* this.measure
      const wanted = [...round.targets.values()].reduce<bigint>((most, one) => BI.max(most, one ?? most), -1n)
      // A tag is above the head when that came from a backend that lags, and the window restarts at the head.
      const target = BI.min(wanted, chain.head.number)
      // So long a way is history, which each stream reads better with its own filter.
      if (target - tipOf(window.trail).number > chain.head.number - round.final) window.restart(chain.head)
      if (target > this.highest) [this.highest, this.looksWithoutGrowth] = [target, 0]

      window.beginRead()
      const { trail } = window
      const move = yield* this.recent.move({
        trail,
        target,
        selection: window.members.selection(getLogs.mostValues),
        matches: (log) => window.members.wanting(log).length > 0,
        newestLog: () => window.newestLog(),
        isUrgent: this.looksWithoutGrowth >= looksUntilIdle
      })
      // Its last member may have left meanwhile, and another begun it anew.
      if (window.trail !== trail) return "Moved"
      if (move._tag === "Advance") window.advance(move, { blocks: leastDepth, above: round.final })
      if (move._tag === "Undo") window.undo(move)
      this.publish(round)
      if (move._tag === "Undo") return "Moved"
      const tip = tipOf(window.trail)
      const isBelowHead = tip.number === target && target < chain.head.number
      if (tip.hash === chain.head.hash || isBelowHead) return "Complete"
      // The rest of a range that was answered has no logs, so far as this look can tell.
      const isRestEmpty = move._tag === "Advance" && move.asked === target && tip.number < target
      if (move._tag === "Advance" && !isRestEmpty) return "Moved"
      if (move._tag === "Stay" && move.isComplete) return "Complete"
      this.looksWithoutGrowth++
      return "Unproven"
    })
  }

  private publish(round: Round): void {
    this.round = round
    this.changed.notify()
  }
}
