import type { SqlError } from "@effect/sql/SqlError"
import type { Effect } from "effect"
import type { Table } from "./inverse.js"

/** What the catalogue says of a table. */
export interface Described extends Table {
  /** What it is instead of an ordinary table, such as "a view". */
  readonly oddity: string | undefined
  /** Those that are not an Indexer's. */
  readonly triggers: ReadonlyArray<string>
  /** The tables with a foreign key to it. */
  readonly referrers: ReadonlyArray<{ readonly name: string; readonly actsOnUpdate: boolean }>
}

type Work<A = unknown> = Effect.Effect<A, SqlError>

/** What undoing needs of one kind of database. All of it runs inside a transaction. */
export interface Engine {
  readonly migrations: ReadonlyArray<ReadonlyArray<string>>
  readonly describe: (name: string) => Work<Described | undefined>
  /** Makes the tables' triggers fit their columns. */
  readonly attach: (tables: ReadonlyArray<Table>) => Work
  /** Files this transaction's further changes under an Indexer's block. */
  readonly recordAs: (name: string, block: bigint) => Work
  readonly detach: (tables: ReadonlyArray<Table>) => Work
  /** Puts off the checks of foreign keys, since the rows of one statement come back one by one. Gives what ends that. */
  readonly deferKeys: (tables: ReadonlyArray<Table>) => Work<Work>
}
