// A database as the statements that make it again.
import { execFileSync } from "node:child_process"
import { SqlClient } from "@effect/sql/SqlClient"
import { Effect } from "effect"

export const dumpSqlite = Effect.gen(function* () {
  const sql = yield* SqlClient
  const objects = yield* sql<{
    type: string
    name: string
    sql: string
  }>`SELECT * FROM sqlite_master WHERE sql IS NOT NULL`
  const statements = objects.map((object) => object.sql)
  const literal = (value: unknown) => (typeof value === "string" ? `'${value.replaceAll("'", "''")}'` : String(value))
  for (const { name } of objects.filter(({ type }) => type === "table")) {
    for (const row of yield* sql`SELECT * FROM ${sql(name)}`.values)
      statements.push(`INSERT INTO ${name} VALUES (${row.map(literal)})`)
  }
  return statements
})

export const dumpPostgres = (url: string): ReadonlyArray<string> =>
  execFileSync("pg_dump", ["--inserts", "--no-owner", url], { encoding: "utf8" }).match(
    /^(CREATE|ALTER|INSERT|SELECT pg_catalog.setval)\b(\$\$.*?\$\$|[^;])*/gms
  )!
