// Effect 4 has negative durations, where Effect 3 has zero.
import * as Duration from "effect/Duration"
import * as Option from "effect/Option"

export { type Duration, type Input as DurationInput, infinity, isZero, minutes, nanos, seconds } from "effect/Duration"

export const decode = (input: Duration.Input): Duration.Duration =>
  Duration.max(Duration.fromInputUnsafe(input), Duration.zero)

export const decodeUnknown: (input: unknown) => Option.Option<Duration.Duration> = Option.liftThrowable((input) =>
  decode(input as Duration.Input)
)

export const millis: (millis: number) => Duration.Duration = decode

export const toMillis = (input: Duration.Input): number => Duration.toMillis(decode(input))

export const toSeconds = (input: Duration.Input): number => Duration.toSeconds(decode(input))

export const format = (input: Duration.Input): string => Duration.format(decode(input))

export const times = (input: Duration.Input, times: number): Duration.Duration => Duration.times(decode(input), times)

export const max = (a: Duration.Input, b: Duration.Input): Duration.Duration => Duration.max(decode(a), decode(b))
