// What a million settled keys cost a fresh process. Run: scripts/with-postgres.sh npx tsx packages/sql/bench/million.ts
import { join } from "node:path"
import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { Account } from "@effect-web3/account"
import { Devnet } from "@effect-web3/devnet"
import { Provider } from "@effect-web3/provider"
import { Journal, JournalFormat, once, Send, send } from "@effect-web3/send"
import { SqlJournal } from "@effect-web3/sql"
import { Console, Duration, Effect, Layer, Option, Redacted } from "effect"
import { runChild } from "~test/child"
import { postgresUrl, sqliteUrl, tempDirectory } from "~test/databases"
import { entryOf, lane, put } from "~test/entries"

const clientAt = (url: string): Layer.Layer<SqlClient, unknown> =>
  url.startsWith("file:") ? LibsqlClient.layer({ url }) : PgClient.layer({ url: Redacted.make(url) })

const journalAt = (place: string) =>
  place.startsWith("/") ? Journal.layerFile(place) : Layer.provide(SqlJournal.layer, clientAt(place))

const fill = (place: string, keys: number) =>
  Effect.gen(function* () {
    const journal = yield* Journal.Journal
    if (!place.startsWith("/")) {
      const entry = JournalFormat.entry.encode(entryOf("#", 0, 1))
      const insert = Effect.flatMap(
        SqlClient,
        (sql) => sql`INSERT INTO effect_web3_sends
          WITH RECURSIVE keys (n) AS (SELECT 0 UNION ALL SELECT n + 1 FROM keys WHERE n + 1 < ${keys})
          SELECT 'key:' || n, ${lane}, n, 1, replace(${entry}, '#', '' || n) FROM keys`
      )
      return yield* Effect.provide(insert, clientAt(place))
    }
    for (let first = 0; first < keys; first += 1000) {
      const batch = Array.from({ length: 1000 }, (_, index) =>
        put(journal, entryOf(`${first + index}`, first + index, 1))
      )
      yield* Effect.all(batch, { concurrency: "unbounded", discard: true })
    }
  }).pipe(Effect.provide(journalAt(place)))

const measure = (place: string) =>
  Effect.gen(function* () {
    const { url, accounts } = yield* Devnet.make()
    const chain = yield* Layer.build(Layer.merge(Provider.layer(url), Account.layerPrivateKey(accounts[0].privateKey)))
    const pay = send({ to: accounts[1].address })
    yield* Effect.provide(pay, chain)
    const [opening, journal] = yield* Effect.timed(Layer.build(journalAt(place)))
    yield* Effect.provide(Effect.map(Send.status("999"), Option.getOrThrow), journal)
    const sends = Effect.all(Array.from({ length: 50 }, (_, index) => once(pay, `new-${index}`)))
    const [sending] = yield* sends.pipe(Effect.provide(journal), Effect.provide(chain), Effect.timed)
    const peak = process.resourceUsage().maxRSS / 1024
    yield* Console.log(
      `open ${Duration.toMillis(opening).toFixed(0)} ms, ${(Duration.toMillis(sending) / 50).toFixed(0)} ms a send, peak ${peak.toFixed(0)} MiB`
    )
  })

const places = {
  file: Effect.map(tempDirectory, (folder) => join(folder, "journal")),
  SQLite: sqliteUrl,
  PostgreSQL: postgresUrl
}

const compare = Effect.forEach(Object.entries(places), ([name, makePlace]) =>
  Effect.forEach([1000, 1_000_000], (keys) =>
    Effect.gen(function* () {
      const place = yield* makePlace
      yield* fill(place, keys)
      const { output } = yield* (yield* runChild(new URL(import.meta.url), { JOURNAL: place })).exit
      yield* Console.log(`${name}, ${keys} keys: ${output.trim()}`)
    }).pipe(Effect.scoped)
  )
)

await Effect.runPromise(process.env.JOURNAL ? Effect.scoped(measure(process.env.JOURNAL)) : Effect.asVoid(compare))
