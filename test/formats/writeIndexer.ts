// Writes a new version's samples: scripts/with-postgres.sh npx tsx test/formats/writeIndexer.ts test/formats/indexer/vN
import { mkdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { SqlClient } from "@effect/sql/SqlClient"
import { Effect } from "effect"
import { Watchlist } from "effect-web3"
import { SqlCheckpoints } from "effect-web3/sql"
import { postgresUrl, sqliteUrl } from "~test/databases"
import { clientAt } from "../../packages/sql/test/outboxRig.js"
import { dumpPostgres, dumpSqlite } from "./dump.js"
import { beforeFork, customer, customers, index } from "./indexerScene.js"

const folder = process.argv[2]!
mkdirSync(folder)

const fill = Effect.gen(function* () {
  yield* (yield* SqlClient)`CREATE TABLE seen (address TEXT PRIMARY KEY, blocks TEXT)`
  yield* Effect.provide(Watchlist.add(customers, customer), SqlCheckpoints.layer)
  yield* index(beforeFork())
})

const save = (name: string, statements: ReadonlyArray<string>) =>
  writeFileSync(join(folder, name), `${statements.join(";\n\n")};\n`)

await Effect.gen(function* () {
  const [file, server] = [yield* sqliteUrl, yield* postgresUrl]
  save("sqlite.sql", yield* Effect.provide(Effect.zipRight(fill, dumpSqlite), clientAt(file)))
  yield* Effect.provide(fill, clientAt(server))
  save("postgres.sql", dumpPostgres(server))
}).pipe(Effect.scoped, Effect.runPromise)
