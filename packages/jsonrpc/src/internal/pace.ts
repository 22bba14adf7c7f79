import type { SteadyTime } from "./time.js"

const longestPause = 60_000
const firstPause = 250
const firstSpacing = 10
const widestSpacing = 1000
const timerSlack = 5

/** How long a rate limit is waited out. */
export const longestRateLimit = 120_000

/** When the next call may go to one endpoint, by its rate limit and by ours. */
export class Pace {
  pausedUntil = 0
  private nextAt = 0
  /** Learnt from refusals, so that those who waited out a pause do not all return at once. */
  private spacing = 0
  private refusalsInARow = 0
  private refusingSince = 0
  private readonly leastSpacing: number

  constructor(
    private readonly time: SteadyTime,
    requestsPerSecond = Infinity
  ) {
    this.leastSpacing = requestsPerSecond > 0 ? 1000 / requestsPerSecond : 0
  }

  get isFree(): boolean {
    return this.spacing === 0 && this.leastSpacing === 0
  }

  get millisUntilDue(): number {
    return this.isFree ? 0 : Math.max(this.pausedUntil, this.nextAt) - this.time.now()
  }

  onSent(): void {
    if (this.isFree) return
    const now = this.time.now()
    const due = Math.max(this.pausedUntil, this.nextAt)
    this.nextAt = (now - due <= timerSlack ? due : now) + Math.max(this.spacing, this.leastSpacing)
  }

  /** Returns whether the endpoint has refused everything for longer than a rate limit is waited out. */
  onRefused(retryAfterMillis: number | undefined): boolean {
    const now = this.time.now()
    // Calls that were in flight together are refused together, and count once.
    const isNew = now >= this.pausedUntil
    if (isNew) {
      if (this.refusalsInARow++ === 0) this.refusingSince = now
      this.spacing = Math.min(Math.max(this.spacing * 2, firstSpacing), widestSpacing)
    }
    const pause = retryAfterMillis ?? firstPause * 2 ** Math.min(this.refusalsInARow - 1, 5)
    this.pausedUntil = Math.max(this.pausedUntil, now + Math.min(pause, longestPause))
    return isNew && now - this.refusingSince >= longestRateLimit
  }

  onServed(): void {
    if (this.spacing === 0 || this.time.now() < this.pausedUntil) return
    this.refusalsInARow = 0
    this.spacing = this.spacing < 1 ? 0 : this.spacing * 0.95
  }
}
