// The tables of an Indexer and its Watchlists as each release wrote them. The samples are never changed.
import { readdirSync, readFileSync } from "node:fs"
import { SqlClient } from "@effect/sql/SqlClient"
import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { clientAt, databases } from "../../packages/sql/test/outboxRig.js"
import { beforeFork, customer, index, pool } from "./indexerScene.js"

const samples = new URL("indexer/", import.meta.url)

describe.each(readdirSync(samples))("the Indexer's samples of %s", (version) => {
  it.scopedLive.each(databases)("undo a reorg in %s, and know both lists", ([name, database]) =>
    Effect.flatMap(database, (url) =>
      Effect.gen(function* () {
        const sql = yield* SqlClient
        const sample = new URL(`${version}/${name === "SQLite" ? "sqlite" : "postgres"}.sql`, samples)
        for (const statement of readFileSync(sample, "utf8").split(";\n\n")) yield* sql.unsafe(statement)
        const network = beforeFork()
        network.rollbackTo(27)
        network.mineMany(3, (number) => (number === 30 ? [{ address: pool }, { address: customer }] : []))
        yield* index(network)
        expect(yield* sql`SELECT * FROM seen ORDER BY address`).toEqual([
          { address: pool, blocks: " 5 30" },
          { address: customer, blocks: " 30" }
        ])
      }).pipe(Effect.provide(clientAt(url)))
    )
  )
})
