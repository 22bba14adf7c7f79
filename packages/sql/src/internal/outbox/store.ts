// How the Outbox's statements reach the database.
import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import type { Fragment } from "@effect/sql/Statement"
import { type Journal, JournalEntry, JournalError } from "@effect-web3/send"
import { Clock, Effect } from "effect"
import {
  codeOf,
  describe,
  failOnSqlDefect,
  isConflict,
  isInTransaction,
  transaction,
  waitForLocks,
  whileBusy
} from "../errors.js"
import { sqlite } from "../journal/sqlite.js"
import { migrate } from "../migrations.js"
import { migrations } from "./tables.js"

export interface Store {
  readonly sql: SqlClient
  readonly journal: Journal.Journal
  readonly chainId: number
  readonly pollMillis: number
}

export type Stored<A> = Effect.Effect<A, JournalError>

export const now: Effect.Effect<number> = Effect.map(Clock.currentTimeMillis, Math.floor)

const lockNotAvailable = "55P03"

/** Whether PostgreSQL has given way to another transaction, and would take this one again. */
export const isCollision = (error: SqlError): boolean => isConflict(error) || codeOf(error) === lockNotAvailable

export const failed = (error: SqlError): JournalError =>
  new JournalError({
    reason: isCollision(error) ? "Locked" : "Unavailable",
    message: `The Outbox's database failed: ${describe(error)}`
  })

export const open = (sql: SqlClient, journal: Journal.Journal, chainId: number, pollMillis: number): Stored<Store> =>
  Effect.mapBoth(migrate(sql, "outbox", migrations(sql)), {
    onSuccess: () => ({ sql, journal, chainId, pollMillis }),
    onFailure: (error) =>
      error._tag === "SqlError" ? failed(error) : new JournalError({ reason: "NewerVersion", message: error.message })
  })

const run = <A>(statement: Effect.Effect<A, SqlError>, alone: Effect.Effect<A, SqlError | JournalError>): Stored<A> =>
  Effect.flatMap(isInTransaction, (isInside) =>
    // Only its owner can repeat a transaction.
    isInside
      ? statement
      : Effect.retry(alone, { while: (error) => error._tag === "SqlError" && isCollision(error), times: 100 })
  ).pipe(Effect.catchTag("SqlError", failed))

/** Runs a query, in the caller's transaction if there is one. */
export const read = <A>({ sql }: Store, query: Effect.Effect<A, SqlError>): Stored<A> =>
  run(query, whileBusy(Effect.zipRight(waitForLocks(sql), query)))

/** Runs one statement, in the caller's transaction if there is one, and else sees that it is committed. */
export const write = <A>({ sql, journal }: Store, statement: Effect.Effect<A, SqlError>): Stored<A> =>
  run(
    statement,
    sql.onDialectOrElse({
      sqlite: () =>
        whileBusy(Effect.zipRight(waitForLocks(sql), statement)).pipe(
          Effect.zipLeft(whileBusy(sqlite(sql).prepare)),
          Effect.zipLeft(journal.ready)
        ),
      orElse: () => statement
    })
  )

/** A transaction of the Outbox's own. */
export const transact = <A, E, R>({ sql }: Store, effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | SqlError, R> =>
  failOnSqlDefect(transaction(sql)(effect))

/** A clause that SQLite has no need of, since it has one writer. */
export const locking = ({ sql }: Store, clause: string): Fragment =>
  sql.literal(sql.onDialectOrElse({ sqlite: () => "", orElse: () => clause }))

/** The test that an item's `seq` is among a query's rows, less those that others have locked. It runs the query once. */
export const isAmongUnlocked = ({ sql }: Store, query: Fragment): Fragment =>
  sql.onDialectOrElse({
    sqlite: () => sql`seq IN (${query})`,
    orElse: () => sql`seq = ANY (ARRAY (${query} FOR UPDATE SKIP LOCKED))`
  })

/** The Journal's entry for the item of a row, read on the statement's own connection. */
export const entryOfRow = ({ sql }: Store): Fragment =>
  sql`(SELECT entry FROM effect_web3_sends WHERE id = ${JournalEntry.idOf("")} || effect_web3_outbox.key)`
