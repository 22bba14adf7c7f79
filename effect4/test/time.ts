// Clocks for tests. They tell that fibers are at rest by a turn of the event loop, so fibers must run on microtasks.
import * as Clock from "effect/Clock"
import * as Duration from "effect/Duration"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import * as Scheduler from "effect/Scheduler"
import { async } from "../src/Effect.js"

const onMicrotasks = new Scheduler.MixedScheduler("async", (run) => {
  let isCancelled = false
  queueMicrotask(() => isCancelled || run())
  return () => {
    isCancelled = true
  }
})

/** From a Clock with Effect 3's methods. */
export const layerOf = (clock) =>
  Layer.merge(
    Layer.succeed(Scheduler.Scheduler, onMicrotasks),
    Layer.succeed(Clock.Clock, {
      of3: clock,
      currentTimeMillisUnsafe: () => clock.unsafeCurrentTimeMillis(),
      currentTimeNanosUnsafe: () => clock.unsafeCurrentTimeNanos(),
      monotonicTimeNanosUnsafe: () => clock.unsafeCurrentTimeNanos(),
      currentTimeMillis: Effect.sync(() => clock.unsafeCurrentTimeMillis()),
      currentTimeNanos: Effect.sync(() => clock.unsafeCurrentTimeNanos()),
      monotonicTimeNanos: Effect.sync(() => clock.unsafeCurrentTimeNanos()),
      sleep: (duration) => clock.sleep(duration)
    })
  )

class ManualClock {
  now = 0
  sleepers = new Set<{ at: number; wake: () => void }>()

  unsafeCurrentTimeMillis = () => this.now
  unsafeCurrentTimeNanos = () => BigInt(Math.round(this.now * 1e6))
  awaitSuspended = () => async((resume) => void setTimeout(() => resume(Effect.void), 5))

  sleep = (duration) =>
    async((resume) => {
      const sleeper = { at: this.now + Duration.toMillis(duration), wake: () => resume(Effect.void) }
      if (sleeper.at <= this.now) return sleeper.wake()
      this.sleepers.add(sleeper)
      return Effect.sync(() => void this.sleepers.delete(sleeper))
    })

  runTo = (end: number) =>
    Effect.flatMap(this.awaitSuspended(), () => {
      const next = [...this.sleepers].reduce((first, one) => (one.at < first.at ? one : first), { at: Infinity })
      this.now = Math.min(next.at, end)
      if (next.at > end) return Effect.void
      this.sleepers.delete(next)
      next.wake()
      return this.runTo(end)
    })
}

const testClockWith = (use) => Clock.clockWith((clock) => use(clock.of3))

export const TestClock = {
  testClockWith,
  currentTimeMillis: Clock.currentTimeMillis,
  adjust: (duration) => testClockWith((clock) => clock.runTo(clock.now + Duration.toMillis(duration))),
  setTime: (time) => testClockWith((clock) => clock.runTo(time))
}

export const TestContext = { TestContext: Layer.suspend(() => layerOf(new ManualClock())) }
