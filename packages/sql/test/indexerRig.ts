// Tables of many shapes, and a handler that makes random writes to them from each event's data.
import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { Effect, Layer, Redacted } from "effect"
import { postgresUrl, sqliteUrl } from "~test/databases"
import { diceOf } from "../../provider/test/support/dice.js"

export const databases = {
  SQLite: Layer.unwrapScoped(Effect.map(sqliteUrl, (url) => LibsqlClient.layer({ url }))),
  PostgreSQL: Layer.unwrapScoped(Effect.map(postgresUrl, (url) => PgClient.layer({ url: Redacted.make(url) })))
}

export const execute = (...statements: ReadonlyArray<string>) =>
  Effect.flatMap(SqlClient, (sql) => Effect.forEach(statements, (one) => sql.unsafe<any>(one)))

const byDialect = <A>(pg: A, sqlite: A) =>
  Effect.map(SqlClient, (sql) => sql.onDialectOrElse({ pg: () => pg, orElse: () => sqlite }) as A)

const oddName = `it's "Odd" $1 ? \\`
const odd = `"it's ""Odd"" $1 ? \\"`

export const tables = ["owners", "pets", oddName]

export const createTables = Effect.gen(function* () {
  const [bytes, json] = yield* byDialect(["BYTEA", "JSONB"], ["BLOB", "TEXT"])
  yield* execute(
    `DROP TABLE IF EXISTS pets`,
    `DROP TABLE IF EXISTS owners`,
    `DROP TABLE IF EXISTS ${odd}`,
    `CREATE TABLE owners (id INTEGER PRIMARY KEY, total BIGINT NOT NULL, badge INTEGER UNIQUE,
      doubled BIGINT GENERATED ALWAYS AS (total * 2) STORED)`,
    `CREATE TABLE pets (owner INTEGER REFERENCES owners ON DELETE CASCADE, name TEXT,
      age INTEGER, PRIMARY KEY (owner, name))`,
    `CREATE TABLE ${odd} ("select" TEXT PRIMARY KEY, "a ""b'" TEXT, ratio DOUBLE PRECISION, bytes ${bytes}, json ${json})`
  )
})

/** As text and bytes, so that no driver rounds a value or cuts it short. */
export const contents = Effect.flatMap(
  byDialect(
    `SELECT t::text FROM ${odd} t ORDER BY "select"`,
    `SELECT hex("select"), hex("a ""b'"), typeof("a ""b'"), quote(ratio), quote(bytes), json FROM ${odd} ORDER BY 1`
  ),
  (readOdd) =>
    execute(
      "SELECT id, CAST(total AS TEXT), badge, CAST(doubled AS TEXT) AS doubled FROM owners ORDER BY id",
      "SELECT * FROM pets ORDER BY owner, name",
      readOdd
    )
)

/** What it writes depends on the seed, the event and what the tables hold. */
export const randomHandler = (seed: number) =>
  Effect.fnUntraced(function* (event: number) {
    const sql = yield* SqlClient
    const isPostgres = yield* byDialect(true, false)
    const { below, pick } = diceOf(seed * 100_003 + event)
    const id = () => below(6)
    const text = () =>
      pick("", "a", "O'Neil", "\\'); DROP TABLE pets; --", "$1 ?", "é😀\n", isPostgres ? "NULL" : "a\0b")
    const writes = [
      () => sql`INSERT INTO owners (id, total) VALUES (${id()}, 2305843009213693951)
        ON CONFLICT (id) DO UPDATE SET total = owners.total - ${event}`,
      () => sql`UPDATE owners SET total = total - id WHERE id > ${id()}`,
      () => sql`UPDATE owners SET total = total`,
      () =>
        sql`UPDATE owners SET id = ${1000 + event} WHERE id = ${id()} AND (SELECT max(id) FROM owners) < ${1000 + event}
          AND id NOT IN (SELECT owner FROM pets)`,
      () => sql`DELETE FROM owners WHERE id % 6 = ${id()}`,
      () =>
        isPostgres
          ? sql`INSERT INTO owners (id, total, badge) VALUES (${id()}, 0, ${id()}) ON CONFLICT DO NOTHING`
          : sql`INSERT OR REPLACE INTO owners (id, total, badge) VALUES (${id()}, 0, ${id()})`,
      () => sql`INSERT INTO pets SELECT id, ${pick("a", "b", "c")}, 0 FROM owners WHERE true ON CONFLICT DO NOTHING`,
      () => sql`UPDATE pets SET age = NULLIF(COALESCE(age, 0) + 1, 3) WHERE name = ${pick("a", "b")}`,
      () => sql`DELETE FROM pets WHERE owner = ${id()}`,
      () =>
        sql.unsafe(
          `INSERT INTO ${odd} VALUES (${isPostgres ? "$1, $2, $3, $4, $5" : "?, ?, ?, ?, ?"}) ON CONFLICT ("select") DO UPDATE
          SET "a ""b'" = excluded."a ""b'", ratio = excluded.ratio, bytes = excluded.bytes, json = excluded.json`,
          [
            text(),
            pick(text(), null),
            pick(event / 7, 1e-300, null),
            Buffer.from([0, below(256)]),
            pick("null", "[1]", null)
          ]
        ),
      () => sql.unsafe(`DELETE FROM ${odd} ${pick("", "WHERE ratio > 1", "WHERE json IS NULL")}`)
    ]
    for (let left = 1 + below(3); left > 0; left--) yield* pick(...writes)()
  })
