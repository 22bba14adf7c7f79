import type { SqlClient } from "@effect/sql/SqlClient"
import { JournalFormat as Format, type JournalStore } from "@effect-web3/journal"
import { Data, Effect } from "effect"
import { codeOf } from "../errors.js"
import { draftOf, type EntryChange, isChanged, read } from "./draft.js"
import { type Dialect, overtaken, tables, toVersion2 } from "./tables.js"

/** Rolls a transaction back. */
class Raced extends Data.TaggedError("Raced") {}

/** The classes of bad data, a broken constraint, a limit on size, and an exception that a trigger raised. */
const refusals = /^(22|23|54|P0)...$/

/**
 * The writes of a commit are all of one lane. Most leave its nonces alone, and take one statement. The others queue on
 * the lane's row.
 */
export const postgres = (sql: SqlClient): Dialect => {
  /** Changes the rows that are still as they were read, and gives the ids of the others. */
  const swap = Effect.fnUntraced(function* (all: ReadonlyArray<EntryChange>) {
    const changes = all.filter(isChanged)
    const lost = new Set(changes.map(({ id }) => id))
    if (changes.length === 0) return lost
    // Rows are locked in the order of their ids, so that replicas which write the same ones do not deadlock.
    const swapped = yield* sql<{ readonly id: string }>`WITH
      changes AS (SELECT * FROM json_to_recordset(${JSON.stringify(changes)}::text::json)
        AS given (id TEXT, lane TEXT, before TEXT, after TEXT, nonce BIGINT, settled BIGINT)),
      held AS (SELECT changes.* FROM changes JOIN effect_web3_sends AS sends USING (id)
        WHERE sends.id IN ${sql.in([...lost])} AND sends.entry = changes.before ORDER BY id FOR UPDATE OF sends),
      updated AS (UPDATE effect_web3_sends AS sends
        SET lane = held.lane, nonce = held.nonce, settled = held.settled, entry = held.after FROM held
        WHERE sends.id = held.id AND sends.entry = held.before AND held.after IS NOT NULL RETURNING sends.id),
      deleted AS (DELETE FROM effect_web3_sends AS sends USING held
        WHERE sends.id = held.id AND sends.entry = held.before AND held.after IS NULL RETURNING sends.id),
      inserted AS (INSERT INTO effect_web3_sends (id, lane, nonce, settled, entry)
        SELECT id, lane, nonce, settled, after FROM changes WHERE before IS NULL ORDER BY id
        ON CONFLICT (id) DO NOTHING RETURNING id)
      SELECT id FROM updated UNION ALL SELECT id FROM deleted UNION ALL SELECT id FROM inserted`
    for (const { id } of swapped) lost.delete(id)
    return lost
  })

  const lock = (lane: string) =>
    Effect.all([
      // At a stricter level, which may be the database's default, one who has waited for the lock fails.
      sql`SET TRANSACTION ISOLATION LEVEL READ COMMITTED`,
      // Else a replica that vanishes in mid-transaction would hold the lane until TCP gives up on it.
      sql`SET LOCAL idle_in_transaction_session_timeout = '10s'`,
      sql`INSERT INTO effect_web3_lanes (lane, nonces) VALUES (${lane}, ${Format.nonces.encode(Format.noNonces)})
        ON CONFLICT (lane) DO UPDATE SET lane = excluded.lane`
    ])

  /** Each write builds on the nonces that the one before it left, so all are stored or none. */
  const withNonces = (writes: ReadonlyArray<JournalStore.Write>) =>
    Effect.gen(function* () {
      yield* lock(writes[0]!.lane)
      const { results, entries, lanes } = draftOf(yield* read(sql, writes), writes)
      if ((yield* swap(entries)).size > 0) return yield* new Raced()
      for (const { lane, after } of lanes)
        yield* sql`UPDATE effect_web3_lanes SET nonces = ${after} WHERE lane = ${lane}`
      return results
    }).pipe(
      sql.withTransaction,
      Effect.catchTag("Raced", () => Effect.succeed(writes.map(() => overtaken)))
    )

  return {
    migrations: [tables, toVersion2],
    hasOneWriter: false,
    prepare: Effect.void,
    commit: Effect.fnUntraced(function* (writes) {
      const { results, entries, lanes } = draftOf(yield* read(sql, writes), writes)
      if (lanes.length > 0) return yield* withNonces(writes)
      const lost = yield* swap(entries)
      return writes.map(({ id }, at) => (lost.has(id) ? overtaken : results[at]!))
    }),
    isRefusal: (error) => refusals.test(codeOf(error))
  }
}
