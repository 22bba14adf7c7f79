// Effect 4 has negative durations, where Effect 3 has zero.
import * as Duration from "effect/Duration"
import * as Option from "effect/Option"
import * as Predicate from "effect/Predicate"

export { type Duration, type Input as DurationInput, infinity, isZero, minutes, nanos, seconds } from "effect/Duration"

const units = new Set(["weeks", "days", "hours", "minutes", "seconds", "milliseconds", "microseconds", "nanoseconds"])

/** Effect 4 reads any other object as zero, such as a Date, or one with a misspelt unit. */
const isOtherObject = (input: unknown): boolean => {
  if (!Predicate.isObject(input) || Duration.isDuration(input)) return false
  const keys = Object.keys(input)
  return keys.length === 0 || !keys.every((key) => units.has(key))
}

export const decode = (input: Duration.Input): Duration.Duration => {
  if (isOtherObject(input)) throw new Error("Invalid DurationInput")
  return Duration.max(Duration.fromInputUnsafe(input), Duration.zero)
}

export const decodeUnknown: (input: unknown) => Option.Option<Duration.Duration> = Option.liftThrowable((input) =>
  decode(input as Duration.Input)
)

export const millis: (millis: number) => Duration.Duration = decode

export const toMillis = (input: Duration.Input): number => Duration.toMillis(decode(input))

export const toSeconds = (input: Duration.Input): number => Duration.toSeconds(decode(input))

export const format = (input: Duration.Input): string => Duration.format(decode(input))

export const times = (input: Duration.Input, times: number): Duration.Duration => Duration.times(decode(input), times)

export const max = (a: Duration.Input, b: Duration.Input): Duration.Duration => Duration.max(decode(a), decode(b))
