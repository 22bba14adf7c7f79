import { Cause, Effect } from "effect"
import { JournalError, KeyConflict } from "./Errors.js"
import type { Journal } from "./internal/service.js"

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

/** To one who sends, a key that stands for another kind of send is a conflict. */
export const orConflict =
  (key: string) =>
  (error: JournalError): JournalError | KeyConflict =>
    error.reason === "OtherKind" ? new KeyConflict({ key, fields: ["kind"] }) : error
