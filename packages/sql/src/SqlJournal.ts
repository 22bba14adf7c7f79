import { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { JournalFormat as Format, Journal, JournalError } from "@effect-web3/send"
import { Context, Effect, Either, Layer } from "effect"
import { describe, whileBusy } from "./internal/errors.js"
import { migrate } from "./internal/migrations.js"

// Columns are single words, so that a client's name transforms leave them alone.
const migrations = [
  [
    "CREATE TABLE effect_web3_lanes (lane TEXT PRIMARY KEY, nonces TEXT NOT NULL)",
    `CREATE TABLE effect_web3_sends (
      id TEXT PRIMARY KEY, lane TEXT NOT NULL, nonce BIGINT NOT NULL, settled BIGINT, entry TEXT NOT NULL)`,
    "CREATE INDEX effect_web3_sends_nonce ON effect_web3_sends (lane, nonce)",
    "CREATE INDEX effect_web3_sends_unsettled ON effect_web3_sends (lane) WHERE settled IS NULL",
    "CREATE INDEX effect_web3_sends_settled ON effect_web3_sends (settled) WHERE settled IS NOT NULL"
  ]
]

const connectionsAtOnce = 4
const answerLimit = "10 seconds"
const prunedAtOnce = 5000

type Row = { readonly entry: string }

const unavailable = (problem: string): JournalError =>
  new JournalError({ reason: "Unavailable", message: `The Journal's database failed: ${problem}` })

// libsql keeps its transaction under a tag of its own, which it does not export.
const isInTransaction = (context: Context.Context<never>): boolean =>
  [...context.unsafeMap.keys()].some((key) => /^@effect\/sql.*Transaction/.test(key))

/** A Journal in the context's database, whose tables it creates and migrates. */
export const make: Effect.Effect<Journal.Journal, JournalError, SqlClient> = Effect.gen(function* () {
  const sql = yield* SqlClient
  const permits = yield* Effect.makeSemaphore(connectionsAtOnce)
  const hasOneWriter = sql.onDialectOrElse({ sqlite: () => true, orElse: () => false })

  const apart = <A>(effect: Effect.Effect<A, SqlError | JournalError>): Effect.Effect<A, JournalError> =>
    whileBusy(effect).pipe(
      Effect.catchTag("SqlError", (error) => unavailable(describe(error))),
      // A commit that fails is a defect to the client, and an outage to a sender.
      Effect.catchAllDefect((defect) => unavailable(describe(defect as SqlError))),
      // A statement inside a transaction cannot be interrupted, and the limit must not wait for it.
      Effect.disconnect,
      Effect.timeoutFail({
        duration: answerLimit,
        onTimeout: () => unavailable(`no answer in ${answerLimit}. Do callers' transactions hold all its connections?`)
      }),
      permits.withPermits(1),
      Effect.mapInputContext((_: Context.Context<never>) => Context.empty())
    )

  const ready = Effect.contextWithEffect((context: Context.Context<never>) =>
    hasOneWriter && isInTransaction(context)
      ? new JournalError({
          reason: "InTransaction",
          message:
            "A send must be committed before it is broadcast, and SQLite cannot do that inside your transaction. Send outside it."
        })
      : Effect.void
  )

  const decodeAll = (rows: ReadonlyArray<Row>) => Either.all(rows.map((row) => Format.entry.decode(row.entry)))

  const read = Effect.fnUntraced(function* (lane: string, id: string) {
    const [row] = yield* sql<{ readonly entry: string | null; readonly nonces: string | null }>`SELECT
      (SELECT entry FROM effect_web3_sends WHERE id = ${id}) AS entry,
      (SELECT nonces FROM effect_web3_lanes WHERE lane = ${lane}) AS nonces`
    const { entry, nonces } = row!
    const slot: Format.Slot = {
      entry: entry === null ? undefined : yield* Format.entry.decode(entry),
      nonces: nonces === null ? Format.noNonces : yield* Format.nonces.decode(nonces)
    }
    return { slot, text: entry }
  })

  /** Writes an entry if it is still as it was read. */
  const swap = (lane: string, id: string, before: string | null, entry: Format.Entry | undefined) => {
    const write = () => {
      if (entry === undefined)
        return sql`DELETE FROM effect_web3_sends WHERE id = ${id} AND entry = ${before} RETURNING id`
      const text = Format.entry.encode(entry)
      const settled = entry.outcome === undefined ? null : Math.floor(entry.outcome.settledAt)
      return before === null
        ? sql`INSERT INTO effect_web3_sends (id, lane, nonce, settled, entry)
            VALUES (${id}, ${lane}, ${entry.nonce}, ${settled}, ${text}) ON CONFLICT (id) DO NOTHING RETURNING id`
        : sql`UPDATE effect_web3_sends SET lane = ${lane}, nonce = ${entry.nonce}, settled = ${settled}, entry = ${text}
            WHERE id = ${id} AND entry = ${before} RETURNING id`
    }
    return Effect.map(write(), (rows) => rows.length === 1)
  }

  const modify = Effect.fnUntraced(function* (lane: string, id: string, change: (slot: Format.Slot) => Format.Slot) {
    const attempt = Effect.fnUntraced(function* (isLocked: boolean) {
      const { slot: before, text } = yield* read(lane, id)
      const after = change(before)
      if (after.nonces !== before.nonces && !isLocked) return "NeedsLock" as const
      if (after.entry !== before.entry && !(yield* swap(lane, id, text, after.entry))) return "Raced" as const
      if (after.nonces !== before.nonces) {
        yield* sql`UPDATE effect_web3_lanes SET nonces = ${Format.nonces.encode(after.nonces)} WHERE lane = ${lane}`
      }
      return after
    })
    // Most changes leave the nonces alone, and take one statement. The others queue on the lane's row.
    const lockLane = sql`INSERT INTO effect_web3_lanes (lane, nonces) VALUES (${lane}, ${Format.nonces.encode(Format.noNonces)})
      ON CONFLICT (lane) DO UPDATE SET lane = excluded.lane`
    // Else a replica that vanishes in mid-transaction would hold the lane until TCP gives up on it.
    const limitLock = sql.onDialectOrElse({
      pg: () => sql`SET LOCAL idle_in_transaction_session_timeout = '10s'`,
      orElse: () => Effect.void
    })
    while (true) {
      let result = yield* attempt(false)
      if (result === "NeedsLock") {
        result = yield* sql.withTransaction(Effect.andThen(Effect.all([limitLock, lockLane]), attempt(true)))
      }
      if (typeof result === "object") return result
    }
  })

  const pruneSome = (before: number) =>
    apart(sql`DELETE FROM effect_web3_sends WHERE settled < ${before} AND id IN
      (SELECT id FROM effect_web3_sends WHERE settled < ${before} LIMIT ${prunedAtOnce}) RETURNING id`)

  yield* migrate(sql, "journal", migrations).pipe(
    Effect.catchTags({
      SqlError: (error) => unavailable(describe(error)),
      NewerVersion: ({ message }) => new JournalError({ reason: "NewerVersion", message })
    })
  )

  const select = (rows: Effect.Effect<ReadonlyArray<Row>, SqlError>) => apart(Effect.flatMap(rows, decodeAll))
  return {
    ready,
    // With one writer, a read beside the caller's transaction would wait for it to end, so it joins it.
    get: (id) =>
      Effect.contextWithEffect((context: Context.Context<never>) => {
        const rows = sql<Row>`SELECT entry FROM effect_web3_sends WHERE id = ${id}`
        const joined = Effect.mapError(rows, (error) => unavailable(describe(error))).pipe(Effect.flatMap(decodeAll))
        return Effect.map(hasOneWriter && isInTransaction(context) ? joined : select(rows), ([entry]) => entry)
      }),
    unsettled: (lane) => select(sql`SELECT entry FROM effect_web3_sends WHERE lane = ${lane} AND settled IS NULL`),
    minedAt: (lane, nonce) =>
      Effect.map(
        select(sql`SELECT entry FROM effect_web3_sends WHERE lane = ${lane} AND nonce = ${nonce}`),
        (entries) => entries.findLast(Format.isMined)
      ),
    modify: (lane, id, change) => apart(modify(lane, id, change)),
    prune: Effect.fnUntraced(function* (before) {
      yield* ready
      for (let total = 0; ; ) {
        const { length } = yield* pruneSome(Math.ceil(before))
        total += length
        if (length < prunedAtOnce) return total
      }
    })
  }
})

/** The Journal in SQLite, for one machine, or in PostgreSQL, for replicas that share a key. */
export const layer: Layer.Layer<Journal.Journal, JournalError, SqlClient> = Layer.effect(Journal.Journal, make)
