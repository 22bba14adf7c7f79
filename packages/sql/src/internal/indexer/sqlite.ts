// The triggers are temporary, and last for one transaction: other writers and later migrations never meet them.
import type { SqlClient } from "@effect/sql/SqlClient"
import { Effect } from "effect"
import type { Engine } from "./engine.js"
import { changes, type Dialect, inversesOf, quoteName, quoteText, type Table } from "./inverse.js"

const dialect: Dialect = {
  // `quote` ends a text at its first NUL, which a token's name may well contain.
  literal: (row, column) =>
    `CASE typeof(${row}.${column}) WHEN 'text' THEN 'CAST(' || quote(CAST(${row}.${column} AS BLOB)) || ' AS TEXT)'
    ELSE quote(${row}.${column}) END`,
  stillHolds: (column, literal) => `${quoteText(`${column} IS `)} || ${literal}`,
  values: "VALUES"
}

const triggerName = (at: number, change: string): string => `effect_web3_undo_${at}_${change}`

const triggersOf = (table: Table, at: number): ReadonlyArray<string> => {
  const inverses = inversesOf(table, dialect)
  // SQLite allows NULL in most primary keys, and any number of times.
  const requireKey = `SELECT RAISE(ABORT, ${quoteText(`A row of ${table.name} with NULL in its key cannot be undone`)})
    WHERE ${table.key.map((column) => `new.${column} IS NULL`).join(" OR ")};`
  return changes.map(
    (change) => `CREATE TEMP TRIGGER ${triggerName(at, change)} AFTER ${change} ON main.${table.name} BEGIN
      ${change === "DELETE" ? "" : requireKey}
      INSERT INTO effect_web3_undo (name, block, statement) SELECT name, block, ${inverses[change]} FROM effect_web3_recording;
    END`
  )
}

export const sqlite = (sql: SqlClient): Engine => {
  const runAll = (statements: ReadonlyArray<string>) => Effect.forEach(statements, (one) => sql.unsafe(one))
  return {
    migrations: [
      [
        "CREATE TABLE effect_web3_undo (seq INTEGER PRIMARY KEY, name TEXT NOT NULL, block BIGINT NOT NULL, statement TEXT)",
        "CREATE INDEX effect_web3_undo_blocks ON effect_web3_undo (name, block)"
      ]
    ],
    describe: Effect.fnUntraced(function* (given: string) {
      type Named = { readonly name: string }
      const [table] = yield* sql<Named & { readonly type: string }>`SELECT name, type FROM pragma_table_list
        WHERE schema = 'main' AND name = ${given} COLLATE NOCASE`
      if (!table) return undefined
      const columns = yield* sql<Named & { readonly pk: unknown }>`SELECT name, pk FROM pragma_table_info(${given})`
      const triggers = yield* sql<Named>`SELECT name FROM sqlite_master
        WHERE type = 'trigger' AND tbl_name = ${given} COLLATE NOCASE`
      const referrers = yield* sql<Named & { readonly action: string }>`SELECT other.name, link.on_update AS action
        FROM sqlite_master other, pragma_foreign_key_list(other.name) link
        WHERE other.type = 'table' AND link."table" = ${given} COLLATE NOCASE`
      return {
        name: quoteName(table.name),
        columns: columns.map(({ name }) => quoteName(name)),
        key: columns.filter(({ pk }) => Number(pk) > 0).map(({ name }) => quoteName(name)),
        oddity: table.type === "table" ? undefined : table.type === "view" ? "a view" : "a virtual table",
        triggers: triggers.map(({ name }) => name),
        referrers: referrers.map(({ action, name }) => ({
          name: quoteName(name),
          actsOnUpdate: /^(CASCADE|SET)/.test(action)
        }))
      }
    }),
    attach: (tables) =>
      runAll([
        // Without this, no trigger sees the rows that INSERT OR REPLACE deletes.
        "PRAGMA recursive_triggers = ON",
        "CREATE TEMP TABLE effect_web3_recording (only INTEGER PRIMARY KEY, name TEXT, block BIGINT)",
        ...tables.flatMap(triggersOf)
      ]),
    recordAs: (name, block) => sql`INSERT OR REPLACE INTO effect_web3_recording VALUES (1, ${name}, ${Number(block)})`,
    detach: (tables) =>
      runAll([
        ...tables.flatMap((_, at) => changes.map((change) => `DROP TRIGGER temp.${triggerName(at, change)}`)),
        "DROP TABLE temp.effect_web3_recording"
      ]),
    deferKeys: () => Effect.as(sql`PRAGMA defer_foreign_keys = ON`, Effect.void)
  }
}
