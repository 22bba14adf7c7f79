import { randomUUID } from "node:crypto"
import { mkdtempSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { PgClient } from "@effect/sql-pg"
import { Effect, Redacted } from "effect"
import { hasService } from "./needs.js"

const server = process.env.TEST_DATABASE_URL

/** For `describe.runIf`. */
export const hasPostgres = (): boolean =>
  hasService("PostgreSQL (run: scripts/with-postgres.sh npm test)", server !== undefined)

const administer = (statement: string) =>
  Effect.flatMap(PgClient.PgClient, (sql) => sql.unsafe(statement)).pipe(
    Effect.provide(PgClient.layer({ url: Redacted.make(server!) })),
    Effect.orDie
  )

/** The URL of an empty PostgreSQL database that ends with the scope. */
export const postgresUrl = Effect.gen(function* () {
  const name = `test_${randomUUID().replaceAll("-", "")}`
  yield* Effect.acquireRelease(administer(`CREATE DATABASE ${name}`), () =>
    administer(`DROP DATABASE ${name} WITH (FORCE)`)
  )
  return Object.assign(new URL(server!), { pathname: name }).href
})

/** An empty folder that ends with the scope. */
export const tempDirectory = Effect.acquireRelease(
  Effect.sync(() => mkdtempSync(join(tmpdir(), "effect-web3-"))),
  (directory) => Effect.sync(() => rmSync(directory, { recursive: true, force: true }))
)

/** The URL of an empty SQLite database, on disk because libsql has no transactions in memory. */
export const sqliteUrl = Effect.map(tempDirectory, (directory) => `file:${join(directory, "test.db")}`)
