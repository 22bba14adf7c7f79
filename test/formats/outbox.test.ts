// The Outbox's tables as each release wrote them. The samples are never changed: a new version gets a new folder.
import { readdirSync, readFileSync } from "node:fs"
import { SqlClient } from "@effect/sql/SqlClient"
import { describe, expect, it } from "@effect/vitest"
import { Effect } from "effect"
import { Outbox } from "effect-web3/sql"
import { eventually } from "../../packages/send/test/rig.js"
import { clientAt, databases, outboxRig, statusOf } from "../../packages/sql/test/outboxRig.js"
import { alice } from "./scenes.js"

const samples = new URL("outbox/", import.meta.url)

describe.each(readdirSync(samples))("the Outbox's samples of %s", (version) => {
  for (const [name, database] of databases) {
    it.scopedLive(`open in ${name}, and what is left of them is paid once`, () =>
      Effect.gen(function* () {
        const url = yield* database
        const sample = readFileSync(
          new URL(`${version}/${name === "SQLite" ? "sqlite" : "postgres"}.sql`, samples),
          "utf8"
        )
        const load = Effect.flatMap(SqlClient, (sql) =>
          Effect.forEach(sample.split(";\n\n"), (statement) => sql.unsafe(statement))
        )
        yield* Effect.provide(load, clientAt(url))
        const { a, b, context, worker, balance } = yield* outboxRig(Effect.succeed(url))
        yield* Effect.gen(function* () {
          const statuses = yield* Effect.forEach(["open", "paid", "failed", "dear", "queued", "cancelled"], statusOf)
          expect(statuses).toMatchObject([
            { _tag: "Pending", nonce: 1 },
            { _tag: "Confirmed", from: a.address, blockNumber: 1n },
            { _tag: "Failed", reason: "NoContract" },
            { _tag: "Queued", waiting: { reason: "InsufficientFunds" } },
            { _tag: "Queued" },
            { _tag: "Cancelled", fee: 0n }
          ])
          expect(yield* Outbox.enqueue("paid", { to: alice, value: 1n })).toBe(false)
          yield* Outbox.enqueue("new", { to: alice, value: 16n }, { group: "g" })

          // The new chain lacks "paid" and "open", so they come true only if their signed bytes were read.
          const seen: Array<Outbox.Outcome> = []
          yield* worker([a, b])
          yield* Effect.forkScoped(Outbox.consume("ledger", (outcomes) => Effect.sync(() => seen.push(...outcomes))))
          yield* eventually(Effect.succeed(seen), ({ length }) => length >= 5)
          expect(seen).toMatchObject([
            { key: "failed" },
            { key: "cancelled" },
            { key: "open", hash: statuses[0].hashes[0] },
            { key: "queued", from: b.address },
            { key: "new" }
          ])
          expect(yield* balance(alice)).toBe(23n)
        }).pipe(Effect.provide(context))
      })
    )
  }
})
