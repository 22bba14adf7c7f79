import { type Clock, Duration, Effect } from "effect"
import type { JsonRpcError } from "../Errors.js"
import { notSent } from "./call.js"
import type { Capacity } from "./capacity.js"
import type { Pace } from "./pace.js"

interface Waiter {
  readonly method: string
  readonly resume: (turn: Effect.Effect<void, JsonRpcError>) => void
}

/** First in, first out, and anyone may leave. */
class Line {
  readonly waiters = new Set<Waiter>()
  // A new iterator would step over all that were deleted, each time.
  private readonly cursor = this.waiters.values()

  shift(): Waiter | undefined {
    const first = this.waiters.size > 0 ? this.cursor.next().value : undefined
    if (first) this.waiters.delete(first)
    return first
  }
}

/** The calls that wait until their endpoint has room, and its pace allows. No timeout runs for them. */
export class Backlog {
  private readonly fresh = new Line()
  /** Retries and checks of the endpoint, which get every other turn. */
  private readonly urgent = new Line()
  private isUrgentNext = true
  private isDraining = false

  constructor(
    private readonly capacity: Capacity,
    private readonly pace: Pace,
    private readonly clock: Clock.Clock,
    private readonly fork: (effect: Effect.Effect<unknown>) => void
  ) {}

  /** Whether a call may leave at once. */
  get isClear(): boolean {
    return !this.isDraining && this.pace.isFree && !this.capacity.isFull()
  }

  turn(method: string, isUrgent: boolean): Effect.Effect<void, JsonRpcError> {
    return Effect.async((resume) => {
      if (this.isClear) return resume(Effect.void)
      const { waiters } = isUrgent ? this.urgent : this.fresh
      const waiter = { method, resume }
      waiters.add(waiter)
      if (!this.isDraining) {
        this.isDraining = true
        this.fork(this.drain)
      }
      return Effect.sync(() => waiters.delete(waiter))
    })
  }

  failAll(errorOf: (method: string) => JsonRpcError): void {
    const waiters = [...this.urgent.waiters, ...this.fresh.waiters]
    this.urgent.waiters.clear()
    this.fresh.waiters.clear()
    for (const { method, resume } of waiters) resume(Effect.fail(errorOf(method)))
  }

  private releaseOne(): void {
    const waiter = (this.isUrgentNext ? this.urgent.shift() : undefined) ?? this.fresh.shift() ?? this.urgent.shift()
    if (!waiter) return
    this.isUrgentNext = !this.isUrgentNext
    this.pace.onSent()
    waiter.resume(Effect.void)
  }

  private readonly step: Effect.Effect<void> = Effect.suspend(() => {
    if (this.capacity.isFull()) {
      return Effect.map(this.capacity.vacancy, (outage) => {
        if (outage) this.failAll((method) => notSent(outage.reason, method, `not sent, since ${outage.detail}`))
      })
    }
    const pause = this.pace.millisUntilDue
    if (pause > 0) return this.clock.sleep(Duration.millis(Math.ceil(pause)))
    this.releaseOne()
    // The call must take its room before the next looks for some.
    return Effect.yieldNow()
  })

  private readonly loop: Effect.Effect<void> = Effect.suspend(() => {
    this.isDraining = this.fresh.waiters.size + this.urgent.waiters.size > 0
    return this.isDraining ? Effect.flatMap(this.step, () => this.loop) : Effect.void
  })

  private readonly drain: Effect.Effect<void> = Effect.onInterrupt(this.loop, () =>
    Effect.sync(() => {
      this.isDraining = false
      this.failAll((method) => notSent("Closed", method, "the client's scope is closed"))
    })
  )
}
