import type { Clock } from "effect"

/** Time as waits need it, which never goes back. */
export class SteadyTime {
  private last = -Infinity
  private stepsBack = 0

  constructor(readonly clock: Clock.Clock) {}

  /** In milliseconds. The live Clock's nanoseconds ignore the wall clock; those of another Clock may follow it. */
  now(): number {
    const read = Number(this.clock.unsafeCurrentTimeNanos()) / 1e6 + this.stepsBack
    if (read < this.last) this.stepsBack += this.last - read
    else this.last = read
    return this.last
  }
}
