import { type Clock, Duration, Effect } from "effect"

const longestPause = 60_000
const firstPause = 250
const firstSpacing = 10
const widestSpacing = 1000
const timerSlack = 5

/** The turnstile of one endpoint, which all callers share: its rate limit, and ours. */
export class Pace {
  pausedUntil = 0
  private nextAt = 0
  /** Learnt from refusals, so that those who waited out a pause do not all return at once. */
  private spacing = 0
  private refusalsInARow = 0
  private readonly leastSpacing: number
  private readonly turn = Effect.unsafeMakeSemaphore(1)

  constructor(
    private readonly clock: Clock.Clock,
    requestsPerSecond = Infinity
  ) {
    this.leastSpacing = requestsPerSecond > 0 ? 1000 / requestsPerSecond : 0
  }

  get isFree(): boolean {
    return this.spacing === 0 && this.leastSpacing === 0
  }

  private readonly untilDue: Effect.Effect<void> = Effect.suspend(() => {
    const now = this.clock.unsafeCurrentTimeMillis()
    const due = Math.max(this.pausedUntil, this.nextAt)
    if (due > now) return Effect.andThen(this.clock.sleep(Duration.millis(Math.ceil(due - now))), this.untilDue)
    this.nextAt = (now - due <= timerSlack ? due : now) + Math.max(this.spacing, this.leastSpacing)
    return Effect.void
  })

  readonly wait: Effect.Effect<void> = this.turn.withPermits(1)(this.untilDue)

  onRefused(retryAfterMillis: number | undefined): void {
    const now = this.clock.unsafeCurrentTimeMillis()
    // Calls that were in flight together are refused together, and count once.
    if (now >= this.pausedUntil) {
      this.refusalsInARow++
      this.spacing = Math.min(Math.max(this.spacing * 2, firstSpacing), widestSpacing)
    }
    const pause = retryAfterMillis ?? firstPause * 2 ** Math.min(this.refusalsInARow - 1, 5)
    this.pausedUntil = Math.max(this.pausedUntil, now + Math.min(pause, longestPause))
  }

  onServed(): void {
    if (this.clock.unsafeCurrentTimeMillis() < this.pausedUntil) return
    this.refusalsInARow = 0
    this.spacing = this.spacing < 1 ? 0 : this.spacing * 0.95
  }
}
