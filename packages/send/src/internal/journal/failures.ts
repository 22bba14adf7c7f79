import { Cause, Effect } from "effect"
import { JournalError } from "../../Errors.js"
import type { Journal } from "./service.js"

/** Whether trying the same Journal again is of no use. */
export const isLasting = ({ reason }: JournalError): boolean => reason !== "Unavailable" && reason !== "Locked"

/** Asks a Journal. To a sender, one that dies or interrupts itself is one that is down. */
export const ask = <A>(
  journal: Journal,
  question: (journal: Journal) => Effect.Effect<A, JournalError>
): Effect.Effect<A, JournalError> =>
  Effect.catchAllCause(
    Effect.suspend(() => question(journal)),
    (failure) => {
      const cause = Cause.squash(failure)
      if (cause instanceof JournalError) return Effect.fail(cause)
      return Effect.fail(new JournalError({ reason: "Unavailable", message: `The Journal failed: ${cause}`, cause }))
    }
  )
