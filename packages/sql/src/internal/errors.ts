import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Effect, Option, Predicate, Schedule } from "effect"

/** The driver's error, under the tagged ones that the client wraps it in. */
export const driverErrorOf = (error: unknown): unknown =>
  Predicate.hasProperty(error, "_tag") && Predicate.hasProperty(error, "cause") ? driverErrorOf(error.cause) : error

/** The database's own words. The driver's error is left behind, as it may hold the connection's settings. */
export const describe = (error: SqlError): string => {
  const cause = driverErrorOf(error.cause)
  return Predicate.hasProperty(cause, "message") && cause.message ? String(cause.message) : error.message
}

/** The database's code for an error, or nothing. */
export const codeOf = (error: SqlError): string => {
  const cause = driverErrorOf(error.cause)
  return Predicate.hasProperty(cause, "code") ? String(cause.code) : ""
}

/** PostgreSQL undoes a statement that met another in a deadlock, or at a strict isolation, and asks for it again. */
export const isConflict = (error: { readonly _tag: string }): boolean =>
  error._tag === "SqlError" && ["40001", "40P01"].includes(codeOf(error as SqlError))

/** SQLite does not queue a second writer, but refuses it. */
export const whileBusy = <A, E extends { readonly _tag: string }, R>(
  effect: Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> =>
  Effect.retry(effect, {
    while: (error) => error._tag === "SqlError" && /SQLITE_BUSY|database is locked/.test(describe(error as never)),
    schedule: Schedule.exponential("2 millis").pipe(
      Schedule.union(Schedule.spaced("50 millis")),
      Schedule.jittered,
      Schedule.upTo("8 seconds")
    )
  })

/** Has SQLite wait for another process's lock. libsql forgets this setting at each transaction. */
export const waitForLocks = (sql: SqlClient): Effect.Effect<unknown, SqlError> =>
  sql.onDialectOrElse({ sqlite: () => sql`PRAGMA busy_timeout = 5000`, orElse: () => Effect.void })

/** A transaction that waits for SQLite's lock: a libsql client whose BEGIN is refused never runs another statement. */
export const transaction =
  (sql: SqlClient) =>
  <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | SqlError, R> =>
    Effect.zipRight(waitForLocks(sql), sql.withTransaction(effect))

/** The client makes a defect of a commit or a rollback that fails. This makes it a failure again. */
export const failOnSqlDefect = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | SqlError, R> =>
  Effect.catchSomeDefect(effect, (defect) =>
    Predicate.isTagged(defect, "SqlError") ? Option.some(Effect.fail(defect as SqlError)) : Option.none()
  )

/** libsql keeps its transaction under a tag of its own, which it does not export. */
export const isInTransaction: Effect.Effect<boolean> = Effect.contextWith(({ unsafeMap }) =>
  [...unsafeMap.keys()].some((key) => /^@?effect\/sql.*(?<!Begin)Transaction/.test(key))
)
