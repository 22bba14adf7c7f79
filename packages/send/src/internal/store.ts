import { Effect } from "effect"
import type { JournalError } from "../Errors.js"
import type { Journal } from "../Journal.js"

/** Where one send is stored. The send may outlive its Journal's scope, and the same store may be opened again. */
export interface Store {
  readonly current: () => Journal
  /** This Journal has the send too. It is used from now on, and the former when it fails. */
  readonly prefer: (journal: Journal) => void
  readonly use: <A>(ask: (journal: Journal) => Effect.Effect<A, JournalError>) => Effect.Effect<A, JournalError>
}

export const makeStore = (first: Journal): Store => {
  let current = first
  let former: Journal | undefined
  const prefer = (journal: Journal): void => {
    if (journal !== current) [current, former] = [journal, current]
  }
  return {
    current: () => current,
    prefer,
    use: (ask) =>
      Effect.suspend(() => {
        const other = former
        if (other === undefined) return ask(current)
        return Effect.catchAll(ask(current), (error) =>
          ask(other).pipe(
            Effect.tap(() => prefer(other)),
            // Only `Closed` ends the retries, so it takes both to say it.
            Effect.mapError((second) => (error.reason === "Closed" ? second : error))
          )
        )
      })
  }
}
