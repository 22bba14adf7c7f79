import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { CheckpointError } from "@effect-web3/provider"
import { Array as Arr, Effect } from "effect"
import { failed, migrated, transact } from "../checkpoints/database.js"
import type { Described, Engine } from "./engine.js"
import { postgres } from "./postgres.js"
import { sqlite } from "./sqlite.js"

const statementsAtOnce = 1000

const problemWith = (table: Described, named: ReadonlyArray<string>): string | undefined => {
  if (table.oddity) return `it is ${table.oddity}`
  if (table.key.length === 0)
    return "it has no primary key, or a deferrable one. Give it one, so that its rows can be found"
  if (table.triggers.length > 0) return `its trigger ${table.triggers[0]} would fire again. Do that work in the handler`
  const outsider = table.referrers.find(({ name }) => !named.includes(name))
  if (outsider) return `${outsider.name} has a foreign key to it. Name that table too, or drop the key`
  const cascading = table.referrers.find(({ actsOnUpdate }) => actsOnUpdate)
  return (
    cascading &&
    `the foreign key of ${cascading.name} has an ON UPDATE action, which would run again. Remove that action`
  )
}

const orFailed = <A, R>(effect: Effect.Effect<A, SqlError, R>): Effect.Effect<A, CheckpointError, R> =>
  Effect.mapError(effect, failed)

/** The statements that take back what one Indexer has written for the blocks that are not final. */
export class UndoLog {
  private readonly engine: Engine

  constructor(
    private readonly sql: SqlClient,
    private readonly name: string,
    private readonly tables: ReadonlyArray<string>
  ) {
    this.engine = sql.onDialectOrElse({ pg: () => postgres(sql), orElse: () => sqlite(sql) })
  }

  /** Makes the log's own table, and refuses a table that cannot be undone. */
  get open(): Effect.Effect<void, CheckpointError> {
    return Effect.zipRight(
      migrated(this.sql, "indexer", this.engine.migrations),
      transact(this.sql, this.record<never, never>([]))
    )
  }

  /** Runs the work of some blocks, and keeps what undoes each. The tables are read anew, as they may have been altered. */
  record<E, R>(
    blocks: ReadonlyArray<readonly [bigint, Effect.Effect<unknown, E, R>]>
  ): Effect.Effect<void, E | CheckpointError, R> {
    return Effect.gen(this, function* () {
      const tables = yield* this.described
      yield* orFailed(this.engine.attach(tables))
      for (const [block, work] of blocks) {
        yield* orFailed(this.engine.recordAs(this.name, block))
        yield* work
      }
      yield* orFailed(this.engine.detach(tables))
    })
  }

  /** Takes back the blocks from this one on, the newest change first. */
  undoFrom(block: bigint): Effect.Effect<void, CheckpointError> {
    const { engine, name, sql } = this
    type Row = { readonly seq: number | string | bigint; readonly statement: string | null }
    const newest = sql<Row>`SELECT seq, statement FROM effect_web3_undo WHERE name = ${name} AND block >= ${Number(block)}
      ORDER BY block DESC, seq DESC LIMIT ${statementsAtOnce}`
    const undo = ({ seq, statement }: Row) =>
      Effect.filterOrFail(
        orFailed(sql.unsafe(`${statement} RETURNING 1`).unprepared),
        ({ length }) => length > 0 || !statement!.startsWith("UPDATE"),
        () =>
          new CheckpointError({
            message: `Indexer "${name}" cannot undo a reorg from block ${block}: someone else has changed a value that it wrote. Set that row right, and delete the entry ${seq} of effect_web3_undo, which shows it`
          })
      )
    return Effect.gen(this, function* () {
      const checkKeys = yield* orFailed(engine.deferKeys(yield* this.described))
      for (let rows = yield* orFailed(newest); rows.length > 0; rows = yield* orFailed(newest)) {
        for (const row of rows) if (row.statement !== null) yield* undo(row)
        yield* orFailed(sql`DELETE FROM effect_web3_undo WHERE seq IN ${sql.in(rows.map(({ seq }) => seq))}`)
      }
      yield* orFailed(checkKeys)
    })
  }

  /** Drops what is of final blocks, and what a checkpoint that was reset has left from `next` on. */
  keepBetween(final: bigint, next: bigint): Effect.Effect<unknown, CheckpointError> {
    const { name, sql } = this
    return orFailed(sql`DELETE FROM effect_web3_undo
      WHERE (name = ${name} AND block <= ${Number(final)}) OR (name = ${name} AND block >= ${Number(next)})`)
  }

  private get described(): Effect.Effect<ReadonlyArray<Described>, CheckpointError> {
    const refuse = (table: string, problem: string) =>
      new CheckpointError({ message: `Indexer "${this.name}" cannot undo the table ${table}: ${problem}` })
    return Effect.gen(this, function* () {
      const tables: Array<Described> = []
      for (const name of this.tables) {
        tables.push(
          (yield* orFailed(this.engine.describe(name))) ?? (yield* refuse(name, "it does not exist. Create it first"))
        )
      }
      const named = tables.map(({ name }) => name)
      for (const table of tables) {
        const problem = problemWith(table, named)
        if (problem) return yield* refuse(table.name, problem)
      }
      return Arr.dedupeWith(tables, (one, other) => one.name === other.name)
    })
  }
}
