import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { JournalError } from "@effect-web3/journal"
import { Array as Arr, Effect } from "effect"
import { codeOf, describe, waitForLocks } from "../errors.js"
import { type Draft, draftOf, isChanged, read, type Snapshot } from "./draft.js"
import { type Dialect, overtaken, tables, toVersion2 } from "./tables.js"

const raced = "effect_web3_raced"

const changesView = [
  `CREATE VIEW effect_web3_changes (lane, id, oldentry, entry, nonce, settled, oldnonces, nonces) AS
    SELECT NULL, NULL, NULL, NULL, NULL, NULL, NULL, NULL WHERE 0`,
  `CREATE TRIGGER effect_web3_change INSTEAD OF INSERT ON effect_web3_changes BEGIN
    SELECT RAISE(ABORT, '${raced}')
      WHERE (SELECT entry FROM effect_web3_sends WHERE id = NEW.id) IS NOT NEW.oldentry
      OR NEW.nonces IS NOT NULL AND (SELECT nonces FROM effect_web3_lanes WHERE lane = NEW.lane) IS NOT NEW.oldnonces;
    DELETE FROM effect_web3_sends WHERE id = NEW.id;
    INSERT INTO effect_web3_sends (id, lane, nonce, settled, entry)
      SELECT NEW.id, NEW.lane, NEW.nonce, NEW.settled, NEW.entry WHERE NEW.entry IS NOT NULL;
    INSERT OR REPLACE INTO effect_web3_lanes (lane, nonces) SELECT NEW.lane, NEW.nonces WHERE NEW.nonces IS NOT NULL;
  END`
]

/**
 * libsql leaves a statement that met a lock running until it is garbage-collected. Till then the connection's writes
 * seem to succeed and are not committed, and then they are rolled back. A checkpoint is refused while there are any.
 */
const requireCommitted = (sql: SqlClient): Effect.Effect<unknown, SqlError | JournalError> =>
  Effect.catchIf(
    sql`PRAGMA wal_checkpoint`,
    (error) => /SQLITE_LOCKED|table is locked/.test(describe(error)),
    () =>
      new JournalError({
        reason: "Unavailable",
        message:
          "The Journal's SQLite connection cannot commit since it met a lock. If that lasts, restart the process."
      })
  )

/** A row of the view changes an entry or a lane. The trigger passes over the half that is null. */
const rowsOf = ({ entries, lanes }: Draft): ReadonlyArray<Record<string, string | number | null>> => {
  const blank = {
    lane: null,
    id: null,
    oldentry: null,
    entry: null,
    nonce: null,
    settled: null,
    oldnonces: null,
    nonces: null
  }
  return [
    ...entries.map(({ lane, id, before, after, nonce, settled }) => ({
      ...blank,
      lane,
      id,
      oldentry: before,
      entry: after,
      nonce,
      settled
    })),
    ...lanes.map(({ lane, before, after }) => ({ ...blank, lane, oldnonces: before, nonces: after }))
  ]
}

/** Another process may put a lane's nonces back as they were, so they are asked only when no entry can tell. */
const isLost = (draft: Draft, now: Snapshot): boolean => {
  const entries = draft.entries.filter(isChanged)
  return entries.length > 0
    ? entries.some(({ id, before }) => (now.entries.get(id) ?? null) === before)
    : draft.lanes.filter(isChanged).some(({ lane, before }) => (now.lanes.get(lane) ?? null) === before)
}

/** A trigger makes each commit one statement: libsql opens a connection for a transaction, and hangs if it is refused. */
export const sqlite = (sql: SqlClient): Dialect => ({
  migrations: [[...tables, ...changesView], toVersion2],
  hasOneWriter: true,
  prepare: Effect.zipRight(waitForLocks(sql), requireCommitted(sql)),
  commit: (writes) => {
    const stillToDo = writes.map(() => overtaken)
    return Effect.gen(function* () {
      const draft = draftOf(yield* read(sql, writes), writes)
      const rows = rowsOf(draft)
      if (draft.entries.length === 0 || !Arr.isNonEmptyReadonlyArray(rows)) return draft.results
      yield* sql`INSERT INTO effect_web3_changes ${sql.insert(rows)}`
      yield* requireCommitted(sql)
      return isLost(draft, yield* read(sql, writes)) ? stillToDo : draft.results
    }).pipe(
      Effect.catchIf(
        (error) => error._tag === "SqlError" && describe(error).includes(raced),
        () => Effect.succeed(stillToDo)
      )
    )
  },
  isRefusal: (error) => /^SQLITE_(CONSTRAINT|TOOBIG)/.test(codeOf(error))
})
