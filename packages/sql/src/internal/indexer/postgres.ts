// The triggers stay on the tables, since making one takes a lock. They fire only in a transaction that has set a block.
import { createHash } from "node:crypto"
import type { SqlClient } from "@effect/sql/SqlClient"
import { Effect } from "effect"
import type { Engine } from "./engine.js"
import { changes, type Dialect, inversesOf, quoteName, quoteText, type Table } from "./inverse.js"

const dialect: Dialect = {
  literal: (row, column) => `quote_nullable((${row === "old" ? "$1" : "$2"}).${column})`,
  // As text, since json has no equality.
  stillHolds: (column, literal) => `${quoteText(`quote_nullable(${column}) = `)} || quote_literal(${literal})`,
  values: "OVERRIDING SYSTEM VALUE VALUES"
}

const migrations: Engine["migrations"] = [
  [
    `CREATE TABLE effect_web3_undo (
      seq BIGINT GENERATED ALWAYS AS IDENTITY PRIMARY KEY, name TEXT NOT NULL, block BIGINT NOT NULL, statement TEXT)`,
    "CREATE INDEX effect_web3_undo_blocks ON effect_web3_undo (name, block)",
    `CREATE FUNCTION effect_web3_record_undo() RETURNS trigger LANGUAGE plpgsql AS $$
    DECLARE inverse TEXT;
    BEGIN
      IF TG_OP = 'TRUNCATE' THEN RAISE 'An Indexer cannot undo TRUNCATE of %. Use DELETE', TG_TABLE_NAME; END IF;
      EXECUTE 'SELECT ' || TG_ARGV[CASE TG_OP WHEN 'INSERT' THEN 0 WHEN 'UPDATE' THEN 1 ELSE 2 END] INTO inverse USING OLD, NEW;
      INSERT INTO effect_web3_undo (name, block, statement)
        VALUES (current_setting('effect_web3.name'), current_setting('effect_web3.block')::BIGINT, inverse);
      RETURN NULL;
    END $$`
  ]
]

const prefix = "effect_web3_undo_"

const whileRecording =
  "WHEN (current_setting('effect_web3.block', true) <> '') EXECUTE FUNCTION effect_web3_record_undo"

const escapeText = (text: string): string => `E'${text.replace(/['\\]/g, "\\$&")}'`

/** By their names, which change with the table's columns. */
const triggersOf = (table: Table): ReadonlyMap<string, string> => {
  const inverses = inversesOf(table, dialect)
  const given = changes.map((change) => escapeText(inverses[change])).join(", ")
  const digest = createHash("sha256").update(given).digest("hex").slice(0, 16)
  return new Map([
    [`${prefix}${digest}`, `AFTER ${changes.join(" OR ")} ON ${table.name} FOR EACH ROW ${whileRecording}(${given})`],
    [`${prefix}truncate`, `BEFORE TRUNCATE ON ${table.name} ${whileRecording}()`]
  ])
}

const oddities: Record<string, string> = { v: "a view", m: "a materialized view", f: "a foreign table" }

interface Found {
  readonly name: string
  readonly kind: string
  readonly inherited: boolean
  readonly columns: ReadonlyArray<string>
  readonly key: ReadonlyArray<string>
  readonly triggers: ReadonlyArray<string>
  readonly referrers: ReadonlyArray<string>
  readonly cascading: ReadonlyArray<string>
}

export const postgres = (sql: SqlClient): Engine => {
  const withPartitions = sql`(SELECT t.oid UNION SELECT relid FROM pg_partition_tree(t.oid))`
  const referrers = sql`SELECT conrelid::regclass::text FROM pg_constraint
    WHERE confrelid IN ${withPartitions} AND conparentid = 0`

  const deferKeys = Effect.fnUntraced(function* (tables: ReadonlyArray<Table>) {
    const keys = yield* sql<{ readonly alter: string }>`SELECT
      format('ALTER TABLE %s ALTER CONSTRAINT %I', conrelid::regclass, conname) AS alter FROM pg_constraint
      WHERE confrelid::regclass::text IN ${sql.in(tables.map(({ name }) => name))} AND conparentid = 0 AND NOT condeferrable`
    const declare = (kind: string) => Effect.forEach(keys, ({ alter }) => sql.unsafe(`${alter} ${kind}`))
    yield* Effect.zipRight(declare("DEFERRABLE"), sql`SET CONSTRAINTS ALL DEFERRED`)
    return Effect.zipRight(sql`SET CONSTRAINTS ALL IMMEDIATE`, declare("NOT DEFERRABLE"))
  })

  const attach = Effect.fnUntraced(function* (table: Table) {
    const wanted = triggersOf(table)
    const rows = yield* sql<{ readonly name: string }>`SELECT tgname AS name FROM pg_trigger
      WHERE tgrelid = ${table.name}::regclass AND starts_with(tgname, ${prefix}) AND tgenabled <> 'D'`
    const present = rows.map(({ name }) => name)
    for (const name of present.filter((name) => !wanted.has(name))) {
      yield* sql.unsafe(`DROP TRIGGER IF EXISTS ${quoteName(name)} ON ${table.name}`)
    }
    for (const [name, definition] of wanted) {
      if (!present.includes(name)) yield* sql.unsafe(`CREATE OR REPLACE TRIGGER ${name} ${definition}`)
    }
  })

  return {
    migrations,
    describe: Effect.fnUntraced(function* (given: string) {
      const [found] =
        yield* sql<Found>`SELECT t.oid::regclass::text AS name, relkind AS kind, relhassubclass AS inherited,
        ARRAY(SELECT quote_ident(attname) FROM pg_attribute
          WHERE attrelid = t.oid AND attnum > 0 AND NOT attisdropped AND attgenerated = '' ORDER BY attnum) AS columns,
        ARRAY(SELECT quote_ident(attname) FROM pg_index JOIN pg_attribute ON attrelid = indrelid
          WHERE indrelid = t.oid AND indisprimary AND indimmediate
            AND attnum = ANY ((indkey::smallint[])[0:indnkeyatts - 1]) ORDER BY attnum) AS key,
        ARRAY(SELECT tgname::text FROM pg_trigger
          WHERE tgrelid IN ${withPartitions} AND NOT tgisinternal AND NOT starts_with(tgname, ${prefix})) AS triggers,
        ARRAY(${referrers}) AS referrers,
        ARRAY(${referrers} AND confupdtype IN ('c', 'n', 'd')) AS cascading
        FROM pg_class t WHERE t.oid = COALESCE(to_regclass(quote_ident(${given})), to_regclass(${given}))`
      if (!found) return undefined
      const { cascading, inherited, kind, ...table } = found
      const isTable = kind === "p" || (kind === "r" && !inherited)
      return {
        ...table,
        oddity: isTable ? undefined : (oddities[kind] ?? "not a plain table"),
        referrers: found.referrers.map((name) => ({ name, actsOnUpdate: cascading.includes(name) }))
      }
    }),
    attach: (tables) => Effect.forEach(tables, attach),
    recordAs: (name, block) =>
      sql`SELECT set_config('effect_web3.name', ${name}, true), set_config('effect_web3.block', ${String(block)}, true)`,
    detach: () => Effect.void,
    deferKeys
  }
}
