// The Outbox's throughput, and what a long table costs. Run: npm run bench:outbox
import { SqlClient } from "@effect/sql/SqlClient"
import { Account } from "@effect-web3/account"
import { Devnet } from "@effect-web3/devnet"
import { Provider } from "@effect-web3/provider"
import { Journal } from "@effect-web3/send"
import { Outbox } from "@effect-web3/sql"
import { withParam } from "@effect-web3/transaction"
import { Console, Effect, Layer } from "effect"
import { postgresUrl, sqliteUrl } from "~test/databases"
import { claim, dueRoutes } from "../src/internal/outbox/claims.js"
import { anyAccount, begun } from "../src/internal/outbox/tables.js"
import { clientAt } from "../test/outboxRig.js"

const chainId = 31337
const to = "0x00000000000000000000000000000000000a11ce"
const databases = { PostgreSQL: postgresUrl, SQLite: sqliteUrl }

const inNew = <A, E, R>(name: keyof typeof databases, effect: Effect.Effect<A, E, R>) =>
  Effect.flatMap(databases[name], (url) =>
    Effect.provide(Effect.scoped(effect), Layer.provideMerge(Outbox.layer({ chainId }), clientAt(url)))
  ).pipe(Effect.scoped)

const throughput = (keys: number, blockTime: number, total: number) =>
  Effect.gen(function* () {
    const devnet = yield* Devnet.make({ blockTime })
    const accounts = yield* Effect.forEach(devnet.accounts.slice(0, keys), ({ privateKey }) =>
      Account.fromPrivateKey(privateKey)
    )
    const items = Array.from({ length: total }, (_, index) => Outbox.enqueue(`${index}`, { to, value: 1n }))
    yield* (yield* SqlClient).withTransaction(Effect.all(items))
    const done = yield* Effect.makeLatch()
    let confirmed = 0
    const count = Outbox.consume("bench", (outcomes) => {
      confirmed += outcomes.filter(({ _tag }) => _tag === "Confirmed").length
      return confirmed === total ? done.open : Effect.void
    })
    const [cpu, start] = [process.cpuUsage(), performance.now()]
    yield* Effect.raceFirst(
      Effect.raceFirst(withParam(Outbox.run({ accounts }), { confirmations: 0 }), count),
      done.await
    ).pipe(Effect.provide(Provider.layer({ url: devnet.url, pollInterval: "250 millis" })))
    const { user, system } = process.cpuUsage(cpu)
    const rate = (1000 * total) / (performance.now() - start)
    return `${rate.toFixed(0)} payouts a second, ${((user + system) / 1000 / total).toFixed(1)} ms of CPU each`
  })

/** The older half of the table has ended, and the rest is queued. */
const taking = (rows: number) =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    const request = JSON.stringify({ to, value: "1", data: "0x" })
    yield* sql.unsafe(`WITH RECURSIVE counted (n) AS (SELECT 1 UNION ALL SELECT n + 1 FROM counted WHERE n < ${rows})
      INSERT INTO effect_web3_outbox (key, chain, request, route, due, outcome, ordinal)
      SELECT 'item-' || n, ${chainId}, '${request}', '${anyAccount}', CASE WHEN n > ${rows / 2} THEN n END,
        CASE WHEN n <= ${rows / 2} THEN '{"_tag":"Cancelled","fee":"0"}' END, CASE WHEN n <= ${rows / 2} THEN n END FROM counted`)
    const store = { sql, journal: yield* Journal.Journal, chainId, pollMillis: 250 }
    const times: Array<number> = []
    for (let taken = 0; taken < 300; taken++) {
      const start = performance.now()
      yield* dueRoutes(store, [begun, anyAccount, to])
      if ((yield* claim(store, anyAccount, 1, 60_000)).length !== 1) throw new Error("Nothing was taken")
      times.push(performance.now() - start)
    }
    return `${times.sort((a, b) => a - b)[150]!.toFixed(2)} ms to take the next (median)`
  })

await Effect.gen(function* () {
  for (const name of ["PostgreSQL", "SQLite"] as const) {
    for (const rows of [1000, 1_000_000])
      yield* Console.log(`${name}, ${rows} items: ${yield* inNew(name, taking(rows))}`)
    for (const keys of [1, 5]) {
      yield* Console.log(
        `${name}, ${keys} keys, 2 s blocks: ${yield* inNew(name, throughput(keys, 2000, keys === 1 ? 512 : 1280))}`
      )
    }
  }
}).pipe(Effect.runPromise)
