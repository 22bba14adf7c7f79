// What a release stored must open in every later one. The samples are never changed: a new version gets a new folder.
import { cpSync, readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { fileURLToPath } from "node:url"
import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { describe, expect, it } from "@effect/vitest"
import { Effect, type Layer, Option, Redacted, type Scope } from "effect"
import { Deploy, Eth, Journal, once, Send, send } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { SqlCheckpoints, SqlJournal } from "effect-web3/sql"
import { hasPostgres, postgresUrl, sqliteUrl, tempDirectory } from "~test/databases"
import { alice, chain, fromSecond, index, on, pay, script } from "./scenes.js"

const fixtures = fileURLToPath(new URL("fixtures", import.meta.url))

// A new chain lacks both payments, so they come true only if their signed bytes and their nonces were read.
const checkJournal = Effect.gen(function* () {
  const paid = Option.getOrThrow(yield* Send.status("paid"))
  const open = Option.getOrThrow(yield* Send.status("open"))
  expect([paid, open]).toMatchObject([
    { _tag: "Mined", blockNumber: 1n },
    { _tag: "Pending", pending: { nonce: 1 } }
  ])
  yield* Effect.gen(function* () {
    expect(yield* Effect.flip(pay("paid", 6n))).toMatchObject({ _tag: "KeyConflict", fields: ["value"] })
    const receipts = yield* Effect.forEach(["paid", "open"] as const, (key) =>
      Effect.flatMap(pay(key), ({ wait }) => wait())
    )
    expect(receipts.map(({ transactionHash }) => transactionHash)).toEqual([
      ...paid.pending.hashes,
      ...open.pending.hashes
    ])
    expect(yield* Eth.getBalance(alice)).toBe(10n)
  }).pipe(Effect.provide(on(yield* Devnet.make())))
})

// The chain is as the writer left it, but for the open send, which its node has dropped.
const checkResumed = Effect.gen(function* () {
  const journal = yield* Journal.Journal
  const [paid, open] = yield* Effect.forEach(["paid", "open"], (key) => journal.get(`key:${key}`))
  yield* Effect.gen(function* () {
    yield* Eth.sendRawTransaction(paid!.versions[0]!.raw!)
    const resumed = yield* Effect.forEach(yield* Send.recover, (pending) => Send.resume(pending))
    const repeated = yield* Effect.flatMap(pay("open"), ({ wait }) => wait())
    const { hash } = open!.versions[0]!
    expect([...resumed, repeated].map(({ transactionHash }) => transactionHash)).toEqual([hash, hash])
    expect([yield* Eth.getBalance(alice), yield* Eth.getTransactionCount(open!.from)]).toEqual([10n, 2])
  }).pipe(Effect.provide(on(yield* Devnet.make())))
})

const checkRemembered = Effect.gen(function* () {
  const devnet = yield* Devnet.make()
  const journal = yield* Journal.Journal
  expect(yield* Send.status("cancelled")).toMatchObject({ value: { _tag: "Replaced", cancelled: true } })
  expect(yield* Send.status("refused")).toEqual(Option.none())
  yield* Effect.gen(function* () {
    yield* Eth.sendRawTransaction((yield* journal.get("key:cancelled"))!.versions[1]!.raw!)
    yield* devnet.mine(130)
    const cancelled = Effect.flatMap(fromSecond(devnet, "cancelled", 7n), ({ wait }) => wait())
    expect(yield* Effect.flip(cancelled)).toMatchObject({ cancelRequested: true })
    const fromFirst = once(send({ to: alice }), "refused")
    expect(yield* Effect.flip(fromFirst)).toMatchObject({ _tag: "KeyConflict", wasRefused: true })
    expect(yield* fromSecond(devnet, "refused", 1n)).toMatchObject({ nonce: 1 })
  }).pipe(Effect.provide(on(devnet)))
})

const checks = [
  ["keys", checkJournal],
  ["open send, which is resumed and paid once", checkResumed]
] as const
type Check = Effect.Effect<void, unknown, Journal.Journal | Scope.Scope>

describe.each(readdirSync(fixtures))("the samples of %s", (version) => {
  const sample = (name: string) => readFileSync(join(fixtures, version, name), "utf8")
  const copy = Effect.tap(tempDirectory, (folder) => cpSync(join(fixtures, version), folder, { recursive: true }))

  const checkTables = (name: string, client: Layer.Layer<SqlClient, unknown>, check: Check) =>
    Effect.gen(function* () {
      const sql = yield* SqlClient
      for (const statement of sample(name).split(";\n\n")) yield* sql.unsafe(statement)
      yield* Effect.provide(check, SqlJournal.layer)
      // A release refuses any version above its own.
      expect(yield* sql`SELECT version FROM effect_web3_versions WHERE component = 'journal'`).toEqual([{ version: 2 }])
      expect(yield* Effect.provide(index(10n), [SqlCheckpoints.layer, chain(true)])).toEqual([
        "Removed 10",
        "Added 110",
        "Added 111"
      ])
    }).pipe(Effect.provide(client))

  for (const [what, check] of [
    ...checks,
    ...(version === "v1" ? [] : [["cancelled and refused keys", checkRemembered] as const])
  ]) {
    it.scopedLive(`a file Journal's ${what}`, () =>
      Effect.flatMap(copy, (folder) => Effect.provide(check as Check, Journal.layerFile(join(folder, "journal.log"))))
    )

    it.scopedLive(`SQLite's ${what}`, () =>
      Effect.flatMap(sqliteUrl, (url) => checkTables("sqlite.sql", LibsqlClient.layer({ url }), check))
    )

    it.scopedLive.runIf(hasPostgres())(`PostgreSQL's ${what}`, () =>
      Effect.flatMap(postgresUrl, (url) =>
        checkTables("postgres.sql", PgClient.layer({ url: Redacted.make(url) }), check)
      )
    )
  }

  it.scopedLive("deployment records, which the same script still matches", () =>
    Effect.gen(function* () {
      const [old, fresh] = [yield* copy, yield* tempDirectory]
      yield* Effect.gen(function* () {
        yield* Effect.provide(script, Deploy.layer({ directory: fresh }))
        expect(yield* Deploy.address("Box", { directory: old })).toBe("0x5fbdb2315678afecb367f032d93f642f64180aa3")
      }).pipe(Effect.provide(on(yield* Devnet.make())))
      const intents = (json: string) =>
        JSON.parse(json, (key, value) => (key === "transaction" ? undefined : value)).records
      expect(intents(readFileSync(join(fresh, "31337.json"), "utf8"))).toMatchObject(intents(sample("31337.json")))
    })
  )
})
