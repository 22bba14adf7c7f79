import { SqlClient } from "@effect/sql/SqlClient"
import { describe, expect, it } from "@effect/vitest"
import { Outbox, SqlCheckpoints } from "@effect-web3/sql"
import { Effect, Option } from "effect"
import { hasPostgres, postgresUrl } from "~test/databases"
import { stranger } from "../../send/test/rig.js"
import { outboxAt } from "./outboxRig.js"

/** Has PostgreSQL refuse the first two inserts with this code. A sequence counts them, since no rollback undoes it. */
const refuseTwice = (table: string, code: string) =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    yield* sql`CREATE SEQUENCE tries`
    yield* sql.unsafe(`CREATE FUNCTION refuse() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
      IF nextval('tries') <= 2 THEN RAISE 'refused' USING ERRCODE = '${code}'; END IF; RETURN NEW; END $$`)
    yield* sql.unsafe(`CREATE TRIGGER refuse BEFORE INSERT ON ${table} FOR EACH ROW EXECUTE FUNCTION refuse()`)
  })

const inPostgres = (test: Effect.Effect<void, unknown, any>) =>
  Effect.flatMap(postgresUrl, (url) => Effect.provide(test, outboxAt(url))) as Effect.Effect<void, unknown>

describe.runIf(hasPostgres()).each(["40001", "40P01"])(
  "a statement that PostgreSQL undoes with %s is repeated",
  (code) => {
    it.scopedLive("by an Outbox", () =>
      Effect.gen(function* () {
        yield* refuseTwice("effect_web3_outbox", code)
        expect(yield* Outbox.enqueue("a", { to: stranger(), value: 1n })).toBe(true)
        expect(yield* Outbox.status("a")).toEqual(Option.some({ _tag: "Queued" }))
      }).pipe(inPostgres)
    )

    it.scopedLive("by a named Watchlist", () =>
      Effect.gen(function* () {
        const { watchlists } = yield* SqlCheckpoints.make()
        yield* refuseTwice("effect_web3_watchlists", code)
        expect(yield* watchlists!.reserve("customers", 1, 5n)).toEqual({ chainId: 1, length: 0 })
      }).pipe(inPostgres)
    )
  }
)
