// A checkpoint as rows.

import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Hex } from "@effect-web3/primitives"
import { CheckpointError, type Checkpoints } from "@effect-web3/provider"
import { Array as Arr, Effect, Schema } from "effect"
import { query } from "./database.js"

const rowsAtOnce = 200

// Drivers give a BIGINT as a number, a string or a bigint.
const Whole = Schema.Union(Schema.BigInt, Schema.BigIntFromNumber, Schema.BigIntFromSelf)

const Saved = Schema.Struct({
  fingerprint: Schema.String,
  next: Whole,
  anchor: Schema.NullOr(Hex.Schema),
  kept: Schema.NullOr(Whole),
  noted: Whole,
  notes: Schema.Array(Schema.String),
  blocks: Schema.Array(Schema.Struct({ number: Whole, hash: Hex.Schema, data: Schema.parseJson() }))
}).pipe(
  Schema.filter(({ noted, notes }) => BigInt(notes.length) === noted),
  Schema.filter(({ blocks, kept, next }) =>
    kept === null
      ? blocks.every(({ number }, at) => number === next - BigInt(blocks.length - at))
      : BigInt(blocks.length) === kept && (blocks.at(-1)?.number ?? next - 1n) === next - 1n
  )
)

export interface Row {
  readonly owner: string | null
  readonly expires: unknown
  readonly next: string | number | bigint | null
}

/** Tells an anchor's row from that of the same block while it could still be undone. */
const keyOf = ({ data, hash, number }: Checkpoints.Checkpoint["blocks"][number]): string =>
  `${number} ${hash} ${data === null}`

export const rowOf = (sql: SqlClient, name: string): Effect.Effect<Row | undefined, CheckpointError> =>
  Effect.map(query(sql<Row>`SELECT * FROM effect_web3_checkpoints WHERE name = ${name}`), ([row]) => row)

export const load: (
  sql: SqlClient,
  name: string
) => Effect.Effect<Checkpoints.Checkpoint | undefined, CheckpointError> = Effect.fnUntraced(function* (sql, name) {
  const row = yield* rowOf(sql, name)
  if (!row || row.next === null) return undefined
  const blocks = yield* query(sql`SELECT * FROM effect_web3_checkpoint_blocks WHERE name = ${name} ORDER BY number`)
  const notes = yield* query(sql`SELECT note FROM effect_web3_checkpoint_notes WHERE name = ${name} ORDER BY seq`)
  const saved = yield* Effect.mapError(
    Schema.decodeUnknown(Saved)({ ...row, blocks, notes: notes.map(({ note }) => note) }),
    () =>
      new CheckpointError({
        message: `The rows of checkpoint "${name}" are damaged. Restore them, or use Checkpoints.reset`
      })
  )
  return {
    fingerprint: saved.fingerprint,
    next: saved.next,
    blocks: saved.blocks,
    anchor: saved.anchor ?? undefined,
    ...(saved.notes.length > 0 && { notes: saved.notes })
  }
})

/** Writes only what differs from `stored`. */
export const save: (
  sql: SqlClient,
  name: string,
  stored: Checkpoints.Checkpoint | undefined,
  checkpoint: Checkpoints.Checkpoint
) => Effect.Effect<void, SqlError> = Effect.fnUntraced(function* (
  sql,
  name,
  stored,
  { anchor, blocks, fingerprint, next, notes = [] }
) {
  const [had, has] = [new Set(stored?.blocks.map(keyOf)), new Set(blocks.map(keyOf))]
  const gone = (stored?.blocks ?? []).filter((block) => !has.has(keyOf(block))).map(({ number }) => Number(number))
  const added = blocks
    .filter((block) => !had.has(keyOf(block)))
    .map(({ data, hash, number }) => ({ name, number: Number(number), hash, data: JSON.stringify(data) }))
  for (const numbers of Arr.chunksOf(gone, rowsAtOnce)) {
    yield* sql`DELETE FROM effect_web3_checkpoint_blocks WHERE name = ${name} AND number IN ${sql.in(numbers)}`
  }
  for (const rows of Arr.chunksOf(added, rowsAtOnce)) {
    yield* sql`INSERT INTO effect_web3_checkpoint_blocks ${sql.insert(rows)}`
  }
  const noted = stored?.notes?.length ?? 0
  const newNotes = notes.slice(noted).map((note, at) => ({ name, seq: noted + at, note }))
  for (const rows of Arr.chunksOf(newNotes, rowsAtOnce)) {
    yield* sql`INSERT INTO effect_web3_checkpoint_notes ${sql.insert(rows)}`
  }
  yield* sql`UPDATE effect_web3_checkpoints
    SET fingerprint = ${fingerprint}, next = ${Number(next)}, anchor = ${anchor ?? null}, kept = ${blocks.length},
      noted = ${notes.length}
    WHERE name = ${name}`
})

export const remove = (sql: SqlClient, name: string): Effect.Effect<void, SqlError> =>
  Effect.all(
    [
      sql`DELETE FROM effect_web3_checkpoint_notes WHERE name = ${name}`,
      sql`DELETE FROM effect_web3_checkpoint_blocks WHERE name = ${name}`,
      sql`DELETE FROM effect_web3_checkpoints WHERE name = ${name}`
    ],
    { discard: true }
  )
