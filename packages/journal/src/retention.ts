import { Duration, Effect } from "effect"

const isNanOrNegative = (input: Duration.DurationInput): boolean =>
  typeof input === "string"
    ? input.startsWith("-")
    : (typeof input === "number" || typeof input === "bigint") && !(input >= 0)

/** How long a prune keeps keys. Effect reads NaN and negative durations as zero, which would forget them all. */
export const retentionMillis = (olderThan: Duration.DurationInput): Effect.Effect<number> =>
  isNanOrNegative(olderThan)
    ? Effect.dieMessage(`prune needs a duration from zero up, such as "90 days", and not ${String(olderThan)}`)
    : Effect.sync(() => Duration.toMillis(olderThan))
