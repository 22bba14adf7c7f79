import { type Clock, Duration, Effect, type Fiber } from "effect"

/** Rings at a time on the Clock, unless the function that it returns is called first. */
export type SetAlarm = (at: number, ring: () => void) => () => void

interface Alarm {
  readonly at: number
  readonly ring: () => void
}

const longestSleep = 2 ** 30

/** Nearly every alarm is called off, so they share one sleeping fiber where `Effect.timeout` would fork two for each. */
export const makeAlarms = (
  clock: Clock.Clock,
  fork: (effect: Effect.Effect<void>) => Fiber.RuntimeFiber<void>
): SetAlarm => {
  const alarms = new Set<Alarm>()
  let sleeper: { readonly until: number; readonly fiber: Fiber.RuntimeFiber<void> } | undefined

  const dismiss = (): void => {
    sleeper?.fiber.unsafeInterruptAsFork(sleeper.fiber.id())
    sleeper = undefined
  }

  const wakeBy = (until: number): void => {
    if (sleeper !== undefined && sleeper.until <= until) return
    dismiss()
    const sleep = Effect.suspend(() =>
      clock.sleep(
        Duration.millis(Math.min(Math.max(Math.ceil(until - clock.unsafeCurrentTimeMillis()), 0), longestSleep))
      )
    )
    sleeper = { until, fiber: fork(Effect.map(sleep, wake)) }
  }

  const wake = (): void => {
    sleeper = undefined
    const now = clock.unsafeCurrentTimeMillis()
    let next = Infinity
    for (const alarm of [...alarms]) {
      if (alarm.at > now) next = Math.min(next, alarm.at)
      else if (alarms.delete(alarm)) alarm.ring()
    }
    if (alarms.size > 0) wakeBy(next)
  }

  return (at, ring) => {
    const alarm = { at, ring }
    alarms.add(alarm)
    wakeBy(at)
    return () => {
      // A timer that is left over would keep the process alive.
      if (alarms.delete(alarm) && alarms.size === 0) dismiss()
    }
  }
}
