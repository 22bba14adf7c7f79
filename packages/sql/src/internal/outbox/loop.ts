import { JournalEntry, JournalError } from "@effect-web3/send"
import { Effect } from "effect"

const longestPauseMillis = 5000

/** Repeats a round for ever, and waits out a database that is down. Any other failure ends it. */
export const enduring = <E, R>(
  who: string,
  pollMillis: number,
  round: Effect.Effect<unknown, E, R>
): Effect.Effect<never, E, R> =>
  Effect.suspend(() => {
    let failures = 0
    return Effect.forever(
      Effect.matchEffect(round, {
        onSuccess: () => Effect.sync(() => (failures = 0)),
        onFailure: (error) => {
          if (!(error instanceof JournalError) || JournalEntry.isLasting(error)) return Effect.fail(error)
          const pause = Effect.sleep(Math.min(pollMillis * 2 ** failures, Math.max(pollMillis, longestPauseMillis)))
          const warning = Effect.logWarning(`${who} is held up, and keeps trying: ${error.message}`)
          return failures++ % 8 === 0 ? Effect.zipRight(warning, pause) : pause
        }
      })
    )
  })
