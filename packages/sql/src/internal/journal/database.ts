// How the Journal reaches its database: apart from the caller's transaction, within a time limit.

import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { JournalError } from "@effect-web3/journal"
import { Context, Effect } from "effect"
import { codeOf, describe, isInTransaction, waitForLocks, whileBusy } from "../errors.js"
import { migrate } from "../migrations.js"
import { watchFile } from "../sqliteFile.js"
import type { Dialect } from "./tables.js"

const connectionsAtOnce = 4
const answerLimit = "10 seconds"

export interface Database {
  readonly sql: SqlClient
  readonly dialect: Dialect
  /** Runs statements outside any transaction of the caller's. */
  readonly run: <A>(effect: Effect.Effect<A, SqlError | JournalError>) => Effect.Effect<A, JournalError>
  /** Whether the caller's transaction holds the only writer, so that `run` would wait for it to end. */
  readonly isHeldByCaller: Effect.Effect<boolean>
  /** Fails if a send could not be committed from here. */
  readonly ready: Effect.Effect<void, JournalError>
}

export const unavailable = (problem: string): JournalError =>
  new JournalError({ reason: "Unavailable", message: `The Journal's database failed: ${problem}` })

/** PostgreSQL undoes a statement that met another in a deadlock, or at a strict isolation, and asks for it again. */
const isConflict = (error: SqlError | JournalError): boolean =>
  error._tag === "SqlError" && ["40001", "40P01"].includes(codeOf(error))

/** Creates and migrates the tables. */
export const open = (sql: SqlClient, dialect: Dialect): Effect.Effect<Database, JournalError> =>
  Effect.gen(function* () {
    const { hasOneWriter, migrations, prepare } = dialect
    const permits = yield* Effect.makeSemaphore(hasOneWriter ? 1 : connectionsAtOnce)

    const requireInPlace = yield* Effect.zipRight(waitForLocks(sql), migrate(sql, "journal", migrations)).pipe(
      Effect.zipRight(hasOneWriter ? watchFile(sql) : Effect.succeed(Effect.void)),
      Effect.catchTags({
        SqlError: (error) => unavailable(describe(error)),
        NewerVersion: ({ message }) => new JournalError({ reason: "NewerVersion", message })
      })
    )

    const run = <A>(effect: Effect.Effect<A, SqlError | JournalError>): Effect.Effect<A, JournalError> =>
      whileBusy(Effect.zipRight(requireInPlace, Effect.zipRight(prepare, effect))).pipe(
        Effect.retry({ while: isConflict, times: 100 }),
        Effect.zipLeft(requireInPlace),
        Effect.catchTag("SqlError", (error) => unavailable(describe(error))),
        // A commit that fails is a defect to the client, and an outage to a sender.
        Effect.catchAllDefect((defect) => unavailable(describe(defect as SqlError))),
        // A statement inside a transaction cannot be interrupted, and the limit must not wait for it.
        Effect.disconnect,
        Effect.timeoutFail({
          duration: answerLimit,
          onTimeout: () =>
            unavailable(`no answer in ${answerLimit}. Do callers' transactions hold all its connections?`)
        }),
        permits.withPermits(1),
        Effect.mapInputContext((_: Context.Context<never>) => Context.empty())
      )

    const isHeldByCaller = hasOneWriter ? isInTransaction : Effect.succeed(false)

    const ready = Effect.flatMap(isHeldByCaller, (isHeld) =>
      isHeld
        ? new JournalError({
            reason: "InTransaction",
            message:
              "A send must be committed before it is broadcast, and SQLite cannot do that inside your transaction. Send outside it."
          })
        : requireInPlace
    )

    return { sql, dialect, run, isHeldByCaller, ready }
  })
