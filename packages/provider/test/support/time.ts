import { Clock, Duration, Effect, Fiber, Logger, LogLevel, Option } from "effect"

interface Sleeper {
  readonly at: number
  readonly wake: () => void
}

/** Runs a program on a clock that jumps to the next sleeper whenever every fiber waits. TestClock costs real time. */
export const inVirtualTime = <A, E>(program: Effect.Effect<A, E>): Promise<A> => {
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
  const tick = () => {
    let first: Sleeper | undefined
    for (const sleeper of sleepers) if (!first || sleeper.at < first.at) first = sleeper
    if (!first) return
    sleepers.delete(first)
    now = first.at
    first.wake()
  }
  return Effect.gen(function* () {
    const fiber = yield* Effect.fork(Effect.withClock(program, clock))
    while (Option.isNone(yield* Fiber.poll(fiber))) {
      yield* Effect.promise(() => new Promise(setImmediate))
      if (now > 86_400_000) return yield* Effect.dieMessage("still waiting after a day")
      tick()
    }
    return yield* Fiber.join(fiber)
  }).pipe(Logger.withMinimumLogLevel(LogLevel.Error), Effect.runPromise)
}
