import { type Clock, Duration, Effect, Fiber } from "effect"

interface Alarm {
  readonly at: number
  readonly ring: () => void
}

const longestSleep = 2 ** 30

/**
 * A time that never steps back, and timers on it. Nearly every alarm is called off, so they share one sleeping fiber
 * where `Effect.timeout` would fork two for each.
 */
export class Alarms {
  readonly #clock: Clock.Clock
  readonly #fork: (effect: Effect.Effect<void>) => Fiber.RuntimeFiber<void>
  readonly #alarms = new Set<Alarm>()
  #sleeper: { readonly until: number; readonly fiber: Fiber.RuntimeFiber<void> } | undefined
  #reading: bigint
  #elapsed = 0

  constructor(clock: Clock.Clock, fork: (effect: Effect.Effect<void>) => Fiber.RuntimeFiber<void>) {
    this.#clock = clock
    this.#fork = fork
    this.#reading = clock.unsafeCurrentTimeNanos()
  }

  /** In milliseconds. The live Clock's nanoseconds are monotonic, but those of another Clock need not be. */
  now(): number {
    const reading = this.#clock.unsafeCurrentTimeNanos()
    this.#elapsed += Math.max(0, Number(reading - this.#reading) / 1e6)
    this.#reading = reading
    return this.#elapsed
  }

  /** Rings at a time of `now`, unless the function that it returns is called first. */
  set(at: number, ring: () => void): () => void {
    const alarm = { at, ring }
    this.#alarms.add(alarm)
    this.#wakeBy(at)
    return () => {
      // A timer that is left over would keep the process alive.
      if (this.#alarms.delete(alarm) && this.#alarms.size === 0) this.#dismiss()
    }
  }

  #dismiss(): void {
    if (this.#sleeper) Effect.runSync(Fiber.interruptFork(this.#sleeper.fiber))
    this.#sleeper = undefined
  }

  #wakeBy(until: number): void {
    if (this.#sleeper !== undefined && this.#sleeper.until <= until) return
    this.#dismiss()
    const sleep = Effect.suspend(() => {
      const start = this.now()
      const millis = Math.min(Math.max(Math.ceil(until - start), 0), longestSleep)
      return Effect.map(this.#clock.sleep(Duration.millis(millis)), () => this.#wake(start + millis))
    })
    this.#sleeper = { until, fiber: this.#fork(sleep) }
  }

  #wake(atLeast: number): void {
    this.#sleeper = undefined
    // The sleep has passed, whatever the Clock reads.
    const now = Math.max(this.now(), atLeast)
    this.#elapsed = now
    let next = Infinity
    for (const alarm of [...this.#alarms]) {
      if (alarm.at > now) next = Math.min(next, alarm.at)
      else if (this.#alarms.delete(alarm)) alarm.ring()
    }
    if (this.#alarms.size > 0 && next < Infinity) this.#wakeBy(next)
  }
}

/** One alarm that can be moved. */
export class Timer {
  readonly #alarms: Alarms
  readonly #ring: () => void
  #callOff: (() => void) | undefined
  #at = Infinity

  constructor(alarms: Alarms, ring: () => void) {
    this.#alarms = alarms
    this.#ring = ring
  }

  get at(): number {
    return this.#at
  }

  /** `Infinity` calls it off. */
  set(at: number): void {
    if (at === this.#at) return
    const callOff = this.#callOff
    const ring = (): void => {
      this.#at = Infinity
      this.#ring()
    }
    this.#at = at
    // The new alarm is set first, so that the sleeping fiber stays.
    this.#callOff = at < Infinity ? this.#alarms.set(at, ring) : undefined
    callOff?.()
  }
}
