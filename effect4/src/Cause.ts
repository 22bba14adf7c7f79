import * as Cause from "effect/Cause"

export {
  type Cause,
  die,
  fail,
  findErrorOption as failureOption,
  hasInterruptsOnly as isInterruptedOnly,
  map,
  squash
} from "effect/Cause"

export const failures = <E>(self: Cause.Cause<E>): Iterable<E> =>
  self.reasons.filter(Cause.isFailReason).map(({ error }) => error)
