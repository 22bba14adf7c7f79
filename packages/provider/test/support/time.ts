import { Clock, Duration, Effect, Fiber, Logger, LogLevel } from "effect"

interface Sleeper {
  readonly at: number
  readonly wake: () => void
}

/** Runs a program on a clock that jumps to the next sleeper whenever every fiber waits. TestClock costs real time. */
export const inVirtualTime = async <A, E>(program: Effect.Effect<A, E>): Promise<A> => {
  const sleepers = new Set<Sleeper>()
  let now = 0
  const clock: Clock.Clock = {
    [Clock.ClockTypeId]: Clock.ClockTypeId,
    unsafeCurrentTimeMillis: () => now,
    unsafeCurrentTimeNanos: () => BigInt(Math.round(now * 1e6)),
    currentTimeMillis: Effect.sync(() => now),
    currentTimeNanos: Effect.sync(() => clock.unsafeCurrentTimeNanos()),
    sleep: (duration) =>
      Effect.async((resume) => {
        const sleeper = { at: now + Duration.toMillis(duration), wake: () => resume(Effect.void) }
        sleepers.add(sleeper)
        return Effect.sync(() => sleepers.delete(sleeper))
      })
  }
  const fiber = Effect.runFork(Logger.withMinimumLogLevel(Effect.withClock(program, clock), LogLevel.Error))
  while (fiber.unsafePoll() === null) {
    await new Promise(setImmediate)
    if (now > 86_400_000) throw new Error("still waiting after a day")
    let first: Sleeper | undefined
    for (const sleeper of sleepers) if (!first || sleeper.at < first.at) first = sleeper
    if (!first) continue
    sleepers.delete(first)
    now = first.at
    first.wake()
  }
  return Effect.runPromise(Fiber.join(fiber))
}
