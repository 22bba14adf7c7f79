// What pruning and migrating cost. Run: scripts/with-postgres.sh npx tsx packages/sql/bench/upkeep.ts
import { createHash } from "node:crypto"
import { appendFileSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { monitorEventLoopDelay } from "node:perf_hooks"
import { SqlClient } from "@effect/sql/SqlClient"
import { PgClient } from "@effect/sql-pg"
import { Journal, JournalFormat } from "@effect-web3/send"
import { SqlJournal } from "@effect-web3/sql"
import { Console, Effect, Layer, Redacted } from "effect"
import { postgresUrl, tempDirectory } from "~test/databases"
import { entryOf, lane } from "~test/entries"

const report = <A, E, R>(what: string, job: Effect.Effect<A, E, R>) =>
  Effect.gen(function* () {
    const delays = monitorEventLoopDelay()
    const [cpu, start] = [process.cpuUsage(), performance.now()]
    delays.enable()
    const result = yield* job
    delays.disable()
    const { system, user } = process.cpuUsage(cpu)
    const millis = [(system + user) / 1e3, performance.now() - start, delays.max / 1e6].map(Math.round)
    yield* Console.log(
      `${what}: ${millis[0]} ms of CPU, ${millis[1]} ms in all, the event loop held for ${millis[2]} ms`
    )
    return result
  })

/** A file of version 1, in which every other key was settled at time 1, and the rest at time 9. */
const fileOf = (keys: number) =>
  Effect.map(tempDirectory, (folder) => {
    const path = join(folder, "journal")
    writeFileSync(path, '{"format":"effect-web3-journal","version":1,"generation":"bench"}\n')
    const entries = [1, 9].map((settledAt) => JournalFormat.entry.encode(entryOf("#", 0, settledAt)))
    const lineOf = (key: number) => {
      const entry = entries[key % 2]!.replace("#", `${key}`).replace('"nonce":0', `"nonce":${key}`)
      const json = `{"lane":"${lane}","id":"key:${key}","nonces":{"next":${key + 1},"free":[]},"entry":${entry}}`
      return `${createHash("sha256").update(json).digest("hex").slice(0, 8)} ${json}\n`
    }
    for (let first = 0; first < keys; first += 1000) {
      appendFileSync(path, Array.from({ length: 1000 }, (_, index) => lineOf(first + index)).join(""))
    }
    return path
  })

const file = (keys: number) =>
  Effect.gen(function* () {
    const layer = Journal.layerFile(yield* fileOf(keys))
    yield* report(`file, ${keys} keys, migration`, Effect.scoped(Layer.build(layer)))
    const context = yield* report(`file, ${keys} keys, the next opening`, Layer.build(layer))
    const journal = yield* Effect.provide(Journal.Journal, context)
    yield* report(`file, ${keys} keys, prune with none old`, journal.prune(1))
    yield* report(`file, ${keys} keys, prune with half old`, journal.prune(5))
  }).pipe(Effect.scoped)

const postgres = Effect.gen(function* () {
  const client = PgClient.layer({ url: Redacted.make(yield* postgresUrl) })
  yield* Effect.gen(function* () {
    yield* (yield* SqlClient)`INSERT INTO effect_web3_sends
      SELECT 'key:' || n, ${lane}, n, 1, ${JournalFormat.entry.encode(entryOf("a", 0, 1))} FROM generate_series(1, 500000) n`
    yield* report("PostgreSQL, 500000 keys, prune with all old", (yield* Journal.Journal).prune(5))
  }).pipe(Effect.provide(Layer.provideMerge(SqlJournal.layer, client)))
}).pipe(Effect.scoped)

await Effect.runPromise(Effect.all([file(100_000), postgres, file(1_000_000)]))
