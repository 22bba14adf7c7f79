// Writes samples of what this release stores: scripts/with-postgres.sh npx tsx test/formats/write.ts test/formats/fixtures/v2
// The folder must not exist: samples that were released are never written again.
import { mkdirSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { Effect, Redacted } from "effect"
import { Deploy, Journal } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { SqlCheckpoints, SqlJournal } from "effect-web3/sql"
import { postgresUrl, sqliteUrl } from "~test/databases"
import { dumpPostgres, dumpSqlite } from "./dump.js"
import { chain, fromSecond, index, on, pay, script } from "./scenes.js"

const folder = process.argv[2]!
mkdirSync(folder)

const sends = Effect.flatMap(Devnet.make(), (devnet) =>
  Effect.gen(function* () {
    yield* Effect.flatMap(pay("paid"), ({ wait }) => wait())
    yield* devnet.setAutomine(false)
    const { cancel, wait } = yield* fromSecond(devnet, "cancelled", 7n)
    yield* Effect.all([cancel, devnet.mine(1), Effect.flip(wait())])
    yield* Effect.flip(fromSecond(devnet, "refused", 10n ** 30n))
    yield* pay("open")
  }).pipe(Effect.provide(on(devnet)))
)

const tables = Effect.all([
  Effect.provide(sends, SqlJournal.layer),
  Effect.provide(index(9n), [SqlCheckpoints.layer, chain(false)])
])

const save = (name: string, statements: ReadonlyArray<string>) =>
  writeFileSync(join(folder, name), `${statements.join(";\n\n")};\n`)

await Effect.gen(function* () {
  yield* Effect.provide(sends, Journal.layerFile(join(folder, "journal.log")))
  save(
    "sqlite.sql",
    yield* Effect.provide(Effect.andThen(tables, dumpSqlite), LibsqlClient.layer({ url: yield* sqliteUrl }))
  )

  const url = yield* postgresUrl
  yield* Effect.provide(tables, PgClient.layer({ url: Redacted.make(url) }))
  save("postgres.sql", dumpPostgres(url))

  yield* script.pipe(Effect.provide(Deploy.layer({ directory: folder })), Effect.provide(on(yield* Devnet.make())))
  rmSync(join(folder, ".state"), { recursive: true })
}).pipe(Effect.scoped, Effect.runPromise)
