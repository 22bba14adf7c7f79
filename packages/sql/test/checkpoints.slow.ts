import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { describe, expect, it } from "@effect/vitest"
import { Checkpoints, Logs, type Provider } from "@effect-web3/provider"
import { SqlCheckpoints } from "@effect-web3/sql"
import { Effect, Fiber, Layer, Option, Redacted, type Scope } from "effect"
import { hasPostgres, postgresUrl, sqliteUrl } from "~test/databases"
import { eventually, Ledger } from "../../provider/test/support/ledger.js"
import { emitter, ModelChain } from "../../provider/test/support/modelChain.js"
import { relayTo } from "./relay.js"

const databases = {
  SQLite: Layer.unwrapScoped(Effect.map(sqliteUrl, (url) => LibsqlClient.layer({ url }))),
  PostgreSQL: Layer.unwrapScoped(Effect.map(postgresUrl, (url) => PgClient.layer({ url: Redacted.make(url) })))
}
type Database = Layer.Layer<SqlClient, unknown>

const inSql = (database: Database, options: SqlCheckpoints.Options = { lease: "3 seconds" }) =>
  Layer.provideMerge(Layer.effect(Checkpoints.Checkpoints, SqlCheckpoints.make(options)), database)

const name = 'it\'s; a "name"'
const source = (options?: Logs.Options) =>
  Logs.stream({ address: emitter, fromBlock: 0n, toBlock: "latest", reorgDepth: 4, maxRange: 5, ...options })

const on =
  <S>(store: Layer.Layer<S, unknown>) =>
  <E>(test: (chain: ModelChain) => Effect.Effect<void, E, S | Provider.Provider | Scope.Scope>) =>
  () => {
    const chain = new ModelChain()
    chain.mineMany(20, 2)
    return Effect.scoped(test(chain)).pipe(Effect.provide(store), Effect.provide(chain.layer({ pollInterval: 5 })))
  }

const contract = (store: Layer.Layer<Checkpoints.Checkpoints, unknown>) => {
  const test = on(store)
  const into = (ledger: Ledger<string>, options?: Logs.Options) =>
    Checkpoints.consume(name, source(options), (events) =>
      Effect.sync(() => events.map(({ _tag, log }) => ledger.apply(_tag, log.data)))
    )

  it.live(
    "resumes, advances over empty blocks, and undoes what was reorganised meanwhile",
    test((chain) =>
      Effect.gen(function* () {
        const ledger = new Ledger<string>()
        expect(yield* Checkpoints.nextBlock(name)).toEqual(Option.none())
        for (const [undone, mined, logs] of [
          [0, 0, 0],
          [0, 0, 0],
          [3, 3, 1],
          [1, 2, 3],
          [4, 30, 0],
          [2, 2, 1]
        ] as const) {
          chain.rollback(undone)
          chain.mineMany(mined, logs)
          yield* into(ledger)
          expect(ledger.held).toEqual(chain.expected())
          expect(yield* Checkpoints.nextBlock(name)).toEqual(Option.some(BigInt(chain.blocks.length)))
        }
        expect(ledger.removals).toBe(15)
      })
    )
  )

  it.live(
    "keeps only the blocks that it needs, and undoes a reorg across the gaps",
    test((chain) =>
      Effect.gen(function* () {
        const ledger = new Ledger<string>()
        const sparse = { fromBlock: 21n, reorgDepth: undefined, maxRange: undefined }
        for (const undone of [0, 12, 25]) {
          chain.rollback(undone)
          for (let at = 0; at < 25; at++) chain.mine(at % 10 === 5 ? 1 : 0)
          yield* into(ledger, sparse)
          expect(ledger.held).toEqual(chain.expected(21))
        }
        expect(ledger.removals).toBe(3)
      })
    )
  )

  it.live(
    "hands over whole blocks, and again those whose handler failed",
    test((chain) =>
      Effect.gen(function* () {
        const batches: Array<number> = []
        const failing = Checkpoints.consume(name, source(), (events) =>
          batches.push(events.length) === 2 ? Effect.fail("no") : Effect.void
        )
        expect(yield* Effect.flip(failing)).toBe("no")
        expect(batches).toEqual([8, 10])
        const ledger = new Ledger<string>()
        yield* into(ledger)
        expect(ledger.held).toEqual(chain.expected(5))
      })
    )
  )

  it.live(
    "refuses a changed filter until it is reset, and allows other options",
    test((chain) =>
      Effect.gen(function* () {
        const ledger = new Ledger<string>()
        yield* into(ledger)
        yield* into(ledger, { address: [`0x${"AA".repeat(20)}`], maxRange: 9, confirmations: 0 })
        for (const change of [{ fromBlock: 3n }, { topics: [null] }, { address: undefined }]) {
          expect(yield* Effect.flip(into(ledger, change))).toMatchObject({
            _tag: "CheckpointConflict",
            reason: "FilterChanged"
          })
        }
        yield* Checkpoints.reset(name)
        yield* into(ledger, { fromBlock: 3n })
        expect(ledger.held).toEqual([...chain.expected(), ...chain.expected(3)])
      })
    )
  )

  it.live(
    "refuses a second consumer of a name, until the first has stopped",
    test((chain) =>
      Effect.gen(function* () {
        const ledger = new Ledger<string>()
        const first = yield* Effect.fork(into(ledger, { toBlock: undefined }))
        yield* eventually(Effect.map(Checkpoints.nextBlock(name), Option.contains(21n)))
        expect(yield* Effect.flip(into(ledger))).toMatchObject({ _tag: "CheckpointConflict", reason: "InUse" })
        yield* Checkpoints.consume("another", source(), () => Effect.void)
        yield* Fiber.interrupt(first)
        chain.mine()
        yield* into(ledger)
        expect(ledger.held).toEqual(chain.expected())
      })
    )
  )
}

const sqlContract = (database: Database) => {
  contract(inSql(database))
  const test = on(inSql(database, { lease: 100 }))
  const insertAll = (events: ReadonlyArray<Logs.Event>) =>
    Effect.flatMap(
      SqlClient,
      (sql) => sql`INSERT INTO notes ${sql.insert(events.map(({ log }) => ({ data: log.data })))}`
    )

  it.live(
    "commits a handler's writes with the checkpoint, or neither",
    test((chain) =>
      Effect.gen(function* () {
        const sql = yield* SqlClient
        yield* sql`CREATE TABLE notes (data TEXT PRIMARY KEY)`
        let calls = 0
        const flaky = Checkpoints.consume(name, source(), (events) =>
          Effect.andThen(insertAll(events), () => (++calls % 2 === 1 ? sql`SELECT * FROM missing` : Effect.void))
        )
        expect(yield* Effect.flip(flaky)).toMatchObject({ _tag: "SqlError" })
        yield* Effect.retry(flaky, { times: 10 })
        expect((yield* sql`SELECT data FROM notes ORDER BY data`).map((row) => row.data)).toEqual(chain.expected())
        expect((yield* sql`SELECT number FROM effect_web3_checkpoint_blocks`).length).toBe(4)
      })
    )
  )

  it.live(
    "takes over from a dead consumer, and one that was taken over can write no more",
    test((chain) =>
      Effect.gen(function* () {
        const sql = yield* SqlClient
        yield* sql`CREATE TABLE notes (data TEXT PRIMARY KEY)`
        const first = yield* Effect.fork(Checkpoints.consume(name, source({ toBlock: undefined }), insertAll))
        yield* eventually(Effect.map(Checkpoints.nextBlock(name), Option.contains(21n)))
        yield* sql.withTransaction(
          sql`UPDATE effect_web3_checkpoints SET owner = 'killed', expires = ${Date.now() + 1e9}`
        )
        chain.mine()
        expect(yield* Effect.flip(first)).toMatchObject({ reason: "InUse" })
        yield* Checkpoints.consume(name, source(), insertAll)
        expect((yield* sql`SELECT data FROM notes`).length).toBe(chain.expected().length)
      })
    )
  )

  it.live(
    "refuses damaged rows, and tables of a newer version",
    test(() =>
      Effect.gen(function* () {
        const sql = yield* SqlClient
        const consume = Checkpoints.consume(name, source(), () => Effect.void)
        yield* Effect.andThen(consume, sql`DELETE FROM effect_web3_checkpoint_blocks WHERE number = 19`)
        expect((yield* Effect.flip(consume)).message).toContain("damaged")
        yield* Effect.andThen(Checkpoints.reset(name), consume)
        yield* sql`UPDATE effect_web3_versions SET version = 99`
        expect((yield* Effect.flip(SqlCheckpoints.make())).message).toContain("version 99")
      })
    )
  )
}

describe("checkpoints in memory", () => contract(Checkpoints.layerMemory))
describe("checkpoints in SQLite", () => sqlContract(databases.SQLite))
describe.runIf(hasPostgres())("checkpoints in PostgreSQL", () => sqlContract(databases.PostgreSQL))

describe.runIf(hasPostgres())("a consumer goes on", () => {
  it.scopedLive.each(["idle", "in a handler", "at a commit whose answer is lost"])(
    "when PostgreSQL restarts: %s",
    (when) =>
      Effect.gen(function* () {
        const relay = yield* relayTo(yield* postgresUrl)
        yield* on(inSql(PgClient.layer({ url: Redacted.make(relay.url) })))((chain) =>
          Effect.gen(function* () {
            const sql = yield* SqlClient
            yield* sql`CREATE TABLE notes (data TEXT PRIMARY KEY)`
            let hasRestarted = false
            const consumer = yield* Effect.fork(
              Checkpoints.consume(name, source({ toBlock: 22n }), (events) =>
                Effect.gen(function* () {
                  if (events[0].log.blockNumber === 21n && !hasRestarted) {
                    hasRestarted = true
                    if (when === "in a handler") yield* sql`SELECT pg_terminate_backend(pg_backend_pid())`
                    else if (when !== "idle") relay.restartAfter("COMMIT")
                  }
                  yield* sql`INSERT INTO notes ${sql.insert(events.map(({ log }) => ({ data: log.data })))}`
                })
              )
            )
            yield* eventually(Effect.map(Checkpoints.nextBlock(name), Option.contains(21n)))
            if (when === "idle") relay.restart()
            chain.mineMany(2)
            yield* Fiber.join(consumer)
            expect((yield* sql`SELECT data FROM notes ORDER BY data`).map((row) => row.data)).toEqual(chain.expected())
            expect(relay.restarts()).toBe(when === "in a handler" ? 0 : 1)
          })
        )()
      })
  )
})

it.scopedLive("a SQLite file that another process keeps locked ends the consumer with an error", () =>
  Effect.gen(function* () {
    const url = yield* sqliteUrl
    const other = yield* Effect.provide(SqlClient, yield* Layer.build(LibsqlClient.layer({ url })))
    yield* on(inSql(LibsqlClient.layer({ url })))((chain) =>
      Effect.gen(function* () {
        const consumer = yield* Effect.fork(
          Checkpoints.consume(name, source({ toBlock: undefined }), () => Effect.void)
        )
        yield* eventually(Effect.map(Checkpoints.nextBlock(name), Option.contains(21n)))
        const error = yield* other.withTransaction(
          Effect.andThen(
            Effect.sync(() => chain.mine()),
            Effect.flip(consumer)
          )
        )
        expect(error).toMatchObject({ _tag: "CheckpointError", message: expect.stringContaining("locked") })
      })
    )()
  })
)
