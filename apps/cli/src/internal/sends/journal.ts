// Opens a Journal that exists. A misspelt name must not make an empty one, in which nothing would seem to be open.
import { open, stat } from "node:fs/promises"
import { pathToFileURL } from "node:url"
import { SqlClient } from "@effect/sql/SqlClient"
import { Journal, type JournalError } from "@effect-web3/send"
import { SqlJournal } from "@effect-web3/sql"
import { Effect, Layer, Redacted } from "effect"
import { CliError } from "../CliError.js"
import { installation } from "../installation.js"

type Opened = Layer.Layer<Journal.Journal, CliError | JournalError>

/** With the version that goes with this edition's Effect, which is not always npm's latest. */
const withVersion = (name: string): string =>
  `${name}@${/\d+\.\d+/.exec(installation().peerDependencies[name] ?? "")?.[0] ?? "latest"}`

const load = <A>(name: string, module: () => Promise<A>): Effect.Effect<A, CliError> =>
  Effect.tryPromise({
    try: module,
    catch: () =>
      new CliError({ message: `This Journal needs a database driver. Run: npm install ${withVersion(name)}` })
  })

const requireTables = Effect.flatMap(SqlClient, (sql) => sql`SELECT id FROM effect_web3_sends LIMIT 1`).pipe(
  Effect.mapError(() => new CliError({ message: "That database has no Journal, or it may not be read." }))
)

// A driver's error may quote the URL. The client stays in the context, since the database may have an Outbox too.
const inDatabase = (client: Layer.Layer<SqlClient, unknown>): Opened =>
  Layer.provideMerge(
    Layer.effect(Journal.Journal, Effect.zipRight(requireTables, SqlJournal.make)),
    Layer.catchAllCause(client, () =>
      Layer.fail(new CliError({ message: "Cannot connect to the Journal's database. Check its URL." }))
    )
  )

const postgres = (url: Redacted.Redacted): Effect.Effect<Opened, CliError> =>
  Effect.map(
    load("@effect/sql-pg", () => import("@effect/sql-pg/PgClient")),
    (PgClient) => inDatabase(PgClient.layer({ url }))
  )

const sqlite = (url: string): Effect.Effect<Opened, CliError> =>
  Effect.map(
    load("@effect/sql-libsql", () => import("@effect/sql-libsql/LibsqlClient")),
    (LibsqlClient) => inDatabase(LibsqlClient.layer({ url }))
  )

const sqliteHeader = "SQLite format 3\0"

const isSqlite = async (path: string): Promise<boolean> => {
  if (!(await stat(path)).isFile()) throw new Error()
  const file = await open(path)
  const { buffer } = await file
    .read(Buffer.alloc(sqliteHeader.length), 0, sqliteHeader.length, 0)
    .finally(() => file.close())
  return buffer.toString() === sqliteHeader
}

/** The Journal at a path, a `file:` URL of SQLite, or a `postgres:` URL. */
export const journalAt = (location: Redacted.Redacted): Opened =>
  Layer.unwrapEffect(
    Effect.gen(function* () {
      const text = Redacted.value(location).trim()
      if (/^postgres(ql)?:\/\//i.test(text)) return yield* postgres(Redacted.make(text))
      const isFileUrl = /^file:/i.test(text)
      if (!isFileUrl && text.includes("://")) {
        return yield* new CliError({ message: "A Journal is a path, a file: URL or a postgres: URL." })
      }
      const { path, isDatabase } = yield* Effect.tryPromise({
        try: async () => {
          const path = isFileUrl ? decodeURIComponent(text.replace(/^file:(\/\/)?/i, "").split("?")[0]!) : text
          return { path, isDatabase: await isSqlite(path) }
        },
        catch: () => new CliError({ message: `There is no Journal that can be read at ${text.split("?")[0]}.` })
      })
      return isDatabase ? yield* sqlite(pathToFileURL(path).href) : Journal.layerFile(path)
    })
  )
