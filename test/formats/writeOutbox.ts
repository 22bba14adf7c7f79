// Writes samples of the Outbox's tables: scripts/with-postgres.sh npx tsx test/formats/writeOutbox.ts test/formats/outbox/v1
// The folder must not exist: samples that were released are never written again.
import { mkdirSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { Effect } from "effect"
import { Contract, Erc20 } from "effect-web3"
import { Outbox } from "effect-web3/sql"
import { postgresUrl, sqliteUrl } from "~test/databases"
import { clientAt, ended, outboxRig, until } from "../../packages/sql/test/outboxRig.js"
import { dumpPostgres, dumpSqlite } from "./dump.js"
import { alice } from "./scenes.js"

const folder = process.argv[2]!
mkdirSync(folder)

const fill = (url: string) =>
  Effect.flatMap(outboxRig(Effect.succeed(url)), ({ a, b, context, devnet, worker }) =>
    Effect.gen(function* () {
      yield* worker([a])
      yield* Effect.all([Outbox.enqueue("paid", { to: alice, value: 1n }), ended("paid")])
      const seen = yield* Effect.makeLatch()
      yield* Effect.raceFirst(
        Outbox.consume("ledger", () => seen.open),
        Effect.zipRight(seen.await, Effect.sleep(500))
      )
      yield* Effect.all([
        Outbox.enqueue("failed", Contract.make(Erc20.abi, alice).request.transfer(alice, 1n)),
        ended("failed")
      ])
      yield* Effect.all([
        Outbox.enqueue("dear", { to: alice, value: 2n ** 100n }),
        until("dear", ({ waiting }) => waiting !== undefined)
      ])
      yield* devnet.setAutomine(false)
      yield* Outbox.enqueue("open", { to: alice, value: 2n }, { group: "g" })
      yield* until("open", ({ _tag }) => _tag === "Pending")
      const accessList = [{ address: alice, storageKeys: [] }] as const
      const request = { to: alice, value: 4n, data: "0x01", gasLimit: 50_000n, feeCap: 10n ** 11n, accessList } as const
      yield* Outbox.enqueue("queued", request, { group: "g", from: b.address })
      yield* Effect.all([
        Outbox.enqueue("cancelled", { to: alice, value: 8n }, { group: "g" }),
        Outbox.cancel("cancelled")
      ])
    }).pipe(Effect.provide(context))
  ).pipe(Effect.scoped)

const save = (name: string, statements: ReadonlyArray<string>) =>
  writeFileSync(join(folder, name), `${statements.join(";\n\n")};\n`)

await Effect.gen(function* () {
  const [file, server] = [yield* sqliteUrl, yield* postgresUrl]
  yield* Effect.all([fill(file), fill(server)])
  save("sqlite.sql", yield* Effect.provide(dumpSqlite, clientAt(file)))
  save("postgres.sql", dumpPostgres(server))
}).pipe(Effect.scoped, Effect.runPromise)
