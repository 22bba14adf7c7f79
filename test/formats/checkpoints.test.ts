// Version 2 of the checkpoints' tables, whose blocks have gaps. The sample is never changed.
import { readFileSync } from "node:fs"
import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { describe, expect, it } from "@effect/vitest"
import { Effect, type Layer, Redacted } from "effect"
import { Checkpoints, Logs } from "effect-web3"
import { SqlCheckpoints } from "effect-web3/sql"
import { hasPostgres, postgresUrl, sqliteUrl } from "~test/databases"
import { contract, gateway, Network } from "../../packages/provider/test/support/gateway.js"

const sample = new URL("../../packages/sql/test/fixtures/checkpoints-v2.sql", import.meta.url)

// It was written at block 30 of this chain, before the fork.
const check = (client: Layer.Layer<SqlClient, unknown>) =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    for (const statement of readFileSync(sample, "utf8").split(";\n\n")) yield* sql.unsafe(statement)
    const network = new Network(12_000)
    network.mineMany(30, (number) => (number % 10 === 5 ? [{ address: contract(0) }] : []))
    network.rollbackTo(10)
    network.mineMany(20, (number) => (number === 12 ? [{ address: contract(0) }] : []))
    const seen: Array<string> = []
    yield* Checkpoints.consume("gaps", Logs.stream({ address: contract(0), fromBlock: 2n, toBlock: 30n }), (events) =>
      Effect.sync(() => seen.push(...events.map(({ _tag, log }) => `${_tag} ${log.blockNumber}`)))
    ).pipe(Effect.provide([SqlCheckpoints.layer, gateway(network).layer]))
    expect(seen).toEqual(["Removed 25", "Removed 15", "Added 12"])
  }).pipe(Effect.provide(client))

describe("a checkpoint with gaps undoes a reorg", () => {
  it.scopedLive("in SQLite", () => Effect.flatMap(sqliteUrl, (url) => check(LibsqlClient.layer({ url }))))

  it.scopedLive.runIf(hasPostgres())("in PostgreSQL", () =>
    Effect.flatMap(postgresUrl, (url) => check(PgClient.layer({ url: Redacted.make(url) })))
  )
})
