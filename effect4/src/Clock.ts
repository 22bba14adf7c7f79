import type * as Clock4 from "effect/Clock"
import type { Duration } from "effect/Duration"
import type { Effect } from "effect/Effect"

// Effect 3's nanoseconds never go back, where Effect 4's follow the wall clock.
export { currentTimeMillis, monotonicTimeNanos as currentTimeNanos } from "effect/Clock"

/** Effect 4's Clock, under the names of Effect 3's methods. */
export interface Clock {
  readonly service: Clock4.Clock
  readonly unsafeCurrentTimeMillis: () => number
  readonly unsafeCurrentTimeNanos: () => bigint
  readonly sleep: (duration: Duration) => Effect<void>
}
