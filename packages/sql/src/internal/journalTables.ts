import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { JournalFormat as Format, JournalError } from "@effect-web3/journal"
import { Effect } from "effect"
import { describe, waitForLocks } from "./errors.js"

type Change = (slot: Format.Slot<Format.Stored>) => Format.Slot<Format.Stored>

/** One atomic change. `undefined` when another writer came between the read and the write. */
type Attempt = (
  lane: string,
  id: string,
  change: Change
) => Effect.Effect<Format.Slot<Format.Stored> | undefined, SqlError | JournalError>

export interface Dialect {
  readonly migrations: ReadonlyArray<ReadonlyArray<string>>
  readonly hasOneWriter: boolean
  /** Runs before each use of the tables. */
  readonly prepare: Effect.Effect<unknown, SqlError | JournalError>
  readonly attempt: Attempt
}

// Columns are single words, so that a client's name transforms leave them alone.
const tables = [
  "CREATE TABLE effect_web3_lanes (lane TEXT PRIMARY KEY, nonces TEXT NOT NULL)",
  `CREATE TABLE effect_web3_sends (
    id TEXT PRIMARY KEY, lane TEXT NOT NULL, nonce BIGINT NOT NULL, settled BIGINT, entry TEXT NOT NULL)`,
  "CREATE INDEX effect_web3_sends_nonce ON effect_web3_sends (lane, nonce)",
  "CREATE INDEX effect_web3_sends_unsettled ON effect_web3_sends (lane) WHERE settled IS NULL",
  "CREATE INDEX effect_web3_sends_settled ON effect_web3_sends (settled) WHERE settled IS NOT NULL"
]

// Version 2 has the same tables. Its entries have fields that a release of version 1 would drop, so that must refuse it.
const toVersion2: ReadonlyArray<string> = []
const version = 2

/** A later release may have migrated the tables under this one, and a reset may have emptied them. */
const requireVersion = (found: number | null): Effect.Effect<void, JournalError> => {
  if (Number(found) === version) return Effect.void
  return Effect.fail(
    Number(found) > version
      ? new JournalError({
          reason: "NewerVersion",
          message: `The journal tables now have version ${found}, and this release reads ${version}. Upgrade effect-web3.`
        })
      : new JournalError({
          reason: "Corrupt",
          message: "The journal tables were emptied or replaced while they were in use. Nothing more is sent."
        })
  )
}

const read = Effect.fnUntraced(function* (sql: SqlClient, lane: string, id: string) {
  const rows = yield* sql<{
    readonly entry: string | null
    readonly nonces: string | null
    readonly version: number | null
  }>`SELECT
    (SELECT version FROM effect_web3_versions WHERE component = 'journal') AS version,
    (SELECT entry FROM effect_web3_sends WHERE id = ${id}) AS entry,
    (SELECT nonces FROM effect_web3_lanes WHERE lane = ${lane}) AS nonces`
  const row = rows[0]!
  yield* requireVersion(row.version)
  const slot: Format.Slot<Format.Stored> = {
    entry: row.entry === null ? undefined : yield* Format.entry.decode(row.entry),
    nonces: row.nonces === null ? Format.noNonces : yield* Format.nonces.decode(row.nonces)
  }
  return { slot, row }
})

const columnsOf = (entry: Format.Stored | undefined) => ({
  entry: entry === undefined ? null : Format.entry.encode(entry),
  nonce: entry?.nonce ?? null,
  settled: entry?.outcome === undefined ? null : Math.floor(entry.outcome.settledAt)
})

/** Most changes leave the nonces alone, and take one statement. The others queue on the lane's row. */
export const postgres = (sql: SqlClient): Dialect => {
  const swap = (lane: string, id: string, before: string | null, after: Format.Stored | undefined) => {
    const { entry, nonce, settled } = columnsOf(after)
    if (entry === null) return sql`DELETE FROM effect_web3_sends WHERE id = ${id} AND entry = ${before} RETURNING id`
    return before === null
      ? sql`INSERT INTO effect_web3_sends (id, lane, nonce, settled, entry)
          VALUES (${id}, ${lane}, ${nonce}, ${settled}, ${entry}) ON CONFLICT (id) DO NOTHING RETURNING id`
      : sql`UPDATE effect_web3_sends SET lane = ${lane}, nonce = ${nonce}, settled = ${settled}, entry = ${entry}
          WHERE id = ${id} AND entry = ${before} RETURNING id`
  }

  const lock = (lane: string) =>
    Effect.all([
      // At a stricter level, which may be the database's default, one who has waited for the lock fails.
      sql`SET TRANSACTION ISOLATION LEVEL READ COMMITTED`,
      // Else a replica that vanishes in mid-transaction would hold the lane until TCP gives up on it.
      sql`SET LOCAL idle_in_transaction_session_timeout = '10s'`,
      sql`INSERT INTO effect_web3_lanes (lane, nonces) VALUES (${lane}, ${Format.nonces.encode(Format.noNonces)})
        ON CONFLICT (lane) DO UPDATE SET lane = excluded.lane`
    ])

  const attempt =
    (isLocked: boolean): Attempt =>
    (lane, id, change) =>
      Effect.gen(function* () {
        const { slot: before, row } = yield* read(sql, lane, id)
        const after = change(before)
        if (after.nonces !== before.nonces && !isLocked) {
          return yield* sql.withTransaction(Effect.zipRight(lock(lane), attempt(true)(lane, id, change)))
        }
        if (after.entry !== before.entry && (yield* swap(lane, id, row.entry, after.entry)).length === 0)
          return undefined
        if (after.nonces !== before.nonces) {
          yield* sql`UPDATE effect_web3_lanes SET nonces = ${Format.nonces.encode(after.nonces)} WHERE lane = ${lane}`
        }
        return after
      })

  return { migrations: [tables, toVersion2], hasOneWriter: false, prepare: Effect.void, attempt: attempt(false) }
}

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

/** A trigger makes each change one statement: libsql opens a connection for a transaction, and hangs if it is refused. */
export const sqlite = (sql: SqlClient): Dialect => ({
  migrations: [[...tables, ...changesView], toVersion2],
  hasOneWriter: true,
  prepare: Effect.zipRight(waitForLocks(sql), requireCommitted(sql)),
  attempt: (lane, id, change) =>
    Effect.gen(function* () {
      const { slot: before, row } = yield* read(sql, lane, id)
      const after = change(before)
      if (after.entry === before.entry && after.nonces === before.nonces) return after
      const { entry, nonce, settled } = columnsOf(after.entry)
      const nonces = after.nonces === before.nonces ? null : Format.nonces.encode(after.nonces)
      yield* sql`INSERT INTO effect_web3_changes
        VALUES (${lane}, ${id}, ${row.entry}, ${entry}, ${nonce}, ${settled}, ${row.nonces}, ${nonces})`
      yield* requireCommitted(sql)
      const { row: now } = yield* read(sql, lane, id)
      const isLost =
        entry === row.entry
          ? nonces !== null && nonces !== row.nonces && now.nonces === row.nonces
          : now.entry === row.entry
      return isLost ? undefined : after
    }).pipe(
      Effect.catchIf(
        (error) => error._tag === "SqlError" && describe(error).includes(raced),
        () => Effect.succeed(undefined)
      )
    )
})
