import { type Duration, Effect } from "effect"

/**
 * Gives `undefined` if the time passes first, also where nothing is interruptible. `Effect.timeout` will not do: one that
 * starts while its parent is being interrupted makes that wait for the whole time.
 */
export const atMost = <A, E, R>(
  effect: Effect.Effect<A, E, R>,
  duration: Duration.DurationInput
): Effect.Effect<{ readonly value: A } | undefined, E, R> =>
  Effect.raceFirst(
    Effect.interruptible(Effect.map(effect, (value) => ({ value }))),
    Effect.interruptible(Effect.as(Effect.sleep(duration), undefined))
  )
