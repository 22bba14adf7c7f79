import { stat } from "node:fs/promises"
import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { JournalError } from "@effect-web3/send"
import { Effect } from "effect"

const identityOf = (path: string): Effect.Effect<string | undefined, NodeJS.ErrnoException> =>
  Effect.tryPromise({
    try: () => stat(path, { bigint: true }),
    catch: (error) => error as NodeJS.ErrnoException
  }).pipe(
    Effect.map(({ dev, ino }) => `${dev}:${ino}`),
    Effect.catchIf(
      ({ code }) => code === "ENOENT",
      () => Effect.succeed(undefined)
    )
  )

/**
 * Gives a check that fails, from then on, once the database's path leads to another file: SQLite would go on writing to
 * the one that it has open. A database that is not a local file always passes.
 */
export const watchFile = (sql: SqlClient): Effect.Effect<Effect.Effect<void, JournalError>, SqlError> =>
  Effect.gen(function* () {
    const [main] = yield* sql<{ readonly file: string | null }>`PRAGMA database_list`
    const path = main?.file ?? ""
    const opened = yield* Effect.orElseSucceed(identityOf(path), () => undefined)
    if (opened === undefined) return Effect.void
    let isLost = false
    return Effect.matchEffect(identityOf(path), {
      onFailure: ({ message }) =>
        Effect.fail(new JournalError({ reason: "Unavailable", message: `The Journal's database failed: ${message}` })),
      onSuccess: (now) => {
        isLost ||= now !== opened
        if (!isLost) return Effect.void
        const message = `The Journal's database ${path} was replaced or removed while it was open. Nothing more is sent. See that the file there is complete, and start again.`
        return Effect.fail(new JournalError({ reason: "Corrupt", message }))
      }
    })
  })
