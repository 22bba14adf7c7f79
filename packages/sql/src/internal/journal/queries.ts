// The Journal's statements that are the same in every dialect.

import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { JournalFormat as Format, type JournalError } from "@effect-web3/journal"
import { Effect, Either, Exit } from "effect"
import type { Answers } from "./batching.js"
import type { Database } from "./database.js"

const listedAtOnce = 500
const prunedAtOnce = 5000

type Row = { readonly entry: string }

type Filter = Parameters<typeof Format.listed>[1]

type Found<A> = Effect.Effect<A, JournalError>

const decodeAll = (rows: ReadonlyArray<Row>) =>
  Exit.fromEither(Either.all(rows.map((row) => Format.entry.decode(row.entry))))

const select = ({ run }: Database, rows: Effect.Effect<ReadonlyArray<Row>, SqlError>) =>
  run(Effect.flatMap(rows, decodeAll))

export const entriesOf = (
  sql: SqlClient,
  ids: ReadonlyArray<string>
): Effect.Effect<Answers<Format.Stored | undefined, JournalError>, SqlError> =>
  Effect.map(
    sql<Row & { readonly id: string }>`SELECT id, entry FROM effect_web3_sends WHERE id IN ${sql.in(ids)}`,
    (rows) => {
      const found = new Map(rows.map(({ id, entry }) => [id, Exit.fromEither(Format.entry.decode(entry))]))
      return ids.map(
        (id): Exit.Exit<Format.Stored | undefined, JournalError> => found.get(id) ?? Exit.succeed(undefined)
      )
    }
  )

export const unsettled = (database: Database, lane: string): Found<ReadonlyArray<Format.Stored>> =>
  select(database, database.sql`SELECT entry FROM effect_web3_sends WHERE lane = ${lane} AND settled IS NULL`)

export const minedAt = (database: Database, lane: string, nonce: number): Found<Format.Entry | undefined> =>
  Effect.map(
    select(
      database,
      database.sql`SELECT entry FROM effect_web3_sends WHERE lane = ${lane} AND nonce = ${nonce} ORDER BY settled`
    ),
    (entries) => entries.findLast((entry): entry is Format.Entry => !Format.isForeign(entry) && Format.isMined(entry))
  )

/** A page at a time, as each use of the database has a time limit. */
export const index = (database: Database, filter: Filter): Found<ReadonlyArray<Format.Listed>> =>
  Effect.gen(function* () {
    const { sql } = database
    const found: Array<Format.Listed> = []
    const ofSender = filter.from === undefined ? sql`` : sql`AND lane LIKE ${`%:${filter.from}`}`
    for (let after: string | undefined = ""; after !== undefined; ) {
      const page: ReadonlyArray<Format.Stored> = yield* select(
        database,
        filter.isOpen
          ? sql`SELECT entry FROM effect_web3_sends WHERE settled IS NULL ${ofSender}`
          : sql`SELECT entry FROM effect_web3_sends WHERE id > ${after} ${ofSender} ORDER BY id LIMIT ${listedAtOnce}`
      )
      for (const entry of page) found.push(...Format.listed(entry, filter))
      after = filter.isOpen || page.length < listedAtOnce ? undefined : page.at(-1)!.id
    }
    return found
  })

// It walks the primary key, and `+ 0` keeps the planner from the index of times, by which each step would read them all.
const pruneFrom = Effect.fnUntraced(function* (sql: SqlClient, first: string, before: number) {
  const [next] = yield* sql<{ readonly id: string }>`SELECT id FROM effect_web3_sends
    WHERE id >= ${first} ORDER BY id LIMIT 1 OFFSET ${prunedAtOnce}`
  const { length } = yield* sql`DELETE FROM effect_web3_sends
    WHERE id >= ${first} ${next === undefined ? sql`` : sql`AND id < ${next.id}`} AND settled + 0 < ${before} RETURNING id`
  return { next: next?.id, pruned: length }
})

export const prune = ({ ready, run, sql }: Database, before: number): Found<number> =>
  Effect.gen(function* () {
    yield* ready
    const limit = Math.ceil(before)
    const old = yield* run(sql`SELECT id FROM effect_web3_sends WHERE settled < ${limit} LIMIT 1`)
    let total = 0
    for (let first: string | undefined = old.length > 0 ? "" : undefined; first !== undefined; ) {
      const step: { next: string | undefined; pruned: number } = yield* run(pruneFrom(sql, first, limit))
      total += step.pruned
      first = step.next
    }
    return total
  })
