// Transactions commit in any order, and two that run at once cannot see each other. So what depends on their order is
// done afterwards, under one lock: numbering the outcomes for consumers, and waking the first item of each group.
import type { SqlError } from "@effect/sql/SqlError"
import { Effect } from "effect"
import { failed, isCollision, locking, now, read, type Store, type Stored, transact } from "./store.js"
import { lastOrdinal } from "./tables.js"

const rowsAtOnce = 500

interface Unseen {
  readonly seq: unknown
  readonly groupname: string | null
  readonly settled: unknown
}

/** The first statements of a transaction that takes locks which other replicas need. */
export const prepareToLock = ({ sql }: Store): Effect.Effect<unknown, SqlError> =>
  sql.onDialectOrElse({
    sqlite: () => Effect.void,
    // A replica that vanishes must not keep them, and a caller's transaction must not be chosen to end a deadlock.
    orElse: () =>
      sql`SELECT set_config('idle_in_transaction_session_timeout', '10s', true), set_config('lock_timeout', '200ms', true)`
  })

const wakeFirstOf = ({ sql, chainId }: Store, group: string, time: number): Effect.Effect<unknown, SqlError> =>
  sql`UPDATE effect_web3_outbox SET due = ${time} WHERE due IS NULL AND outcome IS NULL AND seq = (
    SELECT seq FROM effect_web3_outbox WHERE chain = ${chainId} AND groupname = ${group} AND outcome IS NULL
    ORDER BY groupname, seq LIMIT 1)`

const step = Effect.fnUntraced(function* (store: Store) {
  const { sql, chainId } = store
  yield* prepareToLock(store)
  const [last] =
    yield* sql`INSERT INTO effect_web3_outbox_cursors (chain, name, ordinal) VALUES (${chainId}, ${lastOrdinal}, 0)
    ON CONFLICT (chain, name) DO UPDATE SET name = excluded.name RETURNING ordinal`
  const rows = yield* sql<Unseen>`SELECT seq, groupname, settled FROM effect_web3_outbox
    WHERE chain = ${chainId} AND unseen IS NOT NULL ORDER BY seq LIMIT ${rowsAtOnce} ${locking(store, "FOR UPDATE SKIP LOCKED")}`
  if (rows.length === 0) return 0
  let ordinal = Number(last!.ordinal)
  const numbered = rows.map(
    ({ seq, settled }) => sql`(CAST(${Number(seq)} AS BIGINT), CAST(${settled === null ? null : ++ordinal} AS BIGINT))`
  )
  yield* sql`WITH numbered (item, place) AS (VALUES ${sql.csv(numbered)})
    UPDATE effect_web3_outbox SET unseen = NULL, ordinal = place FROM numbered WHERE seq = item`
  yield* sql`UPDATE effect_web3_outbox_cursors SET ordinal = ${ordinal} WHERE chain = ${chainId} AND name = ${lastOrdinal}`
  const time = yield* now
  for (const group of new Set(rows.flatMap(({ groupname }) => groupname ?? []))) yield* wakeFirstOf(store, group, time)
  return rows.length
})

/** Deals with some of the rows that have changed, and says whether more are waiting. */
export const sequence = (store: Store): Stored<boolean> =>
  Effect.gen(function* () {
    const { sql, chainId } = store
    const unseen = sql`SELECT seq FROM effect_web3_outbox WHERE chain = ${chainId} AND unseen IS NOT NULL ORDER BY seq LIMIT 1`
    if ((yield* read(store, unseen)).length === 0) return false
    const done = yield* Effect.catchAll(transact(store, step(store)), (error) =>
      isCollision(error) ? Effect.succeed(0) : Effect.fail(failed(error))
    )
    return done === rowsAtOnce
  })
