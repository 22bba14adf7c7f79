import { SqlClient } from "@effect/sql/SqlClient"
import { describe, expect, it } from "@effect/vitest"
import { Checkpoints, Eth, Logs, Provider } from "@effect-web3/provider"
import { Indexer, SqlCheckpoints } from "@effect-web3/sql"
import { withParam } from "@effect-web3/transaction"
import { Effect, Layer, type Scope } from "effect"
import { hasPostgres } from "~test/databases"
import { diceOf } from "../../provider/test/support/dice.js"
import { emitter, ModelChain } from "../../provider/test/support/modelChain.js"
import { driverErrorOf } from "../src/internal/errors.js"
import { contents, createTables, databases, execute, randomHandler, tables } from "./indexerRig.js"

const seeds = Number(process.env.INDEXER_SEEDS ?? 6)
const name = 'it\'s; a "name"'
const source = Logs.stream({ address: emitter, fromBlock: 0n, toBlock: "latest", reorgDepth: 6, maxRange: 5 })

const undoneBlocks = Effect.map(execute("SELECT DISTINCT block FROM effect_web3_undo ORDER BY block"), ([rows]) =>
  rows!.map(({ block }) => Number(block))
)

const counting = (table = "counts", as = name) =>
  Indexer.run(as, source, { tables: [table] }, (events) =>
    execute(`INSERT INTO ${table} (id, n) VALUES (1, ${events.length})
      ON CONFLICT (id) DO UPDATE SET n = ${table}.n + ${events.length}`)
  )

const createCounts = execute("CREATE TABLE counts (id INTEGER PRIMARY KEY, n INTEGER, note TEXT)")
const counts = Effect.map(execute("SELECT * FROM counts"), ([rows]) => rows)

describe.each(["SQLite", "PostgreSQL"] as const)("an Indexer on %s", (kind) => {
  const isPostgres = kind === "PostgreSQL"
  const test = <E>(
    title: string,
    body: (
      chain: ModelChain
    ) => Effect.Effect<void, E, SqlClient | Checkpoints.Checkpoints | Provider.Provider | Scope.Scope>,
    timeout?: number
  ) =>
    it.scopedLive.runIf(!isPostgres || hasPostgres())(
      title,
      () => {
        const chain = new ModelChain()
        chain.mineMany(20)
        const database: Layer.Layer<SqlClient, unknown> = databases[kind]
        const store = Layer.provideMerge(SqlCheckpoints.layer, database)
        return Effect.provide(body(chain), [store, chain.layer({ pollInterval: 5 })])
      },
      timeout
    )

  test(
    "ends with the tables of a fresh run, after random writes, reorgs and failures",
    () =>
      Effect.gen(function* () {
        const sql = yield* SqlClient
        let [undone, cut] = [0, 0]
        for (let seed = 0; seed < seeds; seed++) {
          const [chain, dice, write] = [new ModelChain(), diceOf(seed), randomHandler(seed)]
          const run = (failAfter: number) =>
            Indexer.run(name, source, { tables }, (events) =>
              Effect.forEach(events, ({ _tag, log }) => {
                expect(_tag).toBe("Added")
                return Effect.zipRight(write(Number(log.data)), --failAfter < 0 ? Effect.fail("cut") : Effect.void)
              })
            ).pipe(
              Effect.catchIf(
                (error) => error === "cut",
                () => Effect.succeed(cut++)
              ),
              Effect.provide(chain.layer({ pollInterval: 5 }))
            )
          yield* Effect.zipRight(Checkpoints.reset(name), createTables)
          chain.mineMany(12)
          for (let round = 0; round < 6; round++) {
            yield* run(dice.pick(Infinity, Infinity, dice.below(8)))
            const depth = dice.below(6)
            undone += depth
            chain.rollback(depth)
            for (let left = depth + dice.pick(0, 1, 9); left > 0; left--) chain.mine(dice.below(3))
          }
          yield* run(Infinity)
          const indexed = yield* contents
          yield* createTables
          yield* sql.withTransaction(Effect.forEach(chain.expected(), (data) => write(Number(data))))
          expect(indexed, `seed ${seed}`).toEqual(yield* contents)
        }
        expect([undone > seeds, cut > 0]).toEqual([true, true])
      }),
    seeds * 30_000
  )

  test("keeps undo data only for the blocks that can be undone", (chain) =>
    Effect.gen(function* () {
      yield* Effect.zipRight(createCounts, counting())
      expect(yield* undoneBlocks).toEqual([15, 16, 17, 18, 19, 20])
      chain.mineMany(10, 0)
      yield* counting()
      expect([yield* undoneBlocks, yield* counts]).toEqual([[], [{ id: 1, n: 20, note: null }]])
    }))

  test("goes on with the new chain when a read at an event's block finds it gone", (chain) =>
    Effect.gen(function* () {
      yield* createCounts
      const { hash } = chain.blocks[20]!
      const balanceAt = (block: unknown) => {
        if (JSON.stringify(block).includes(hash)) {
          chain.rollback(1)
          chain.mine(2)
          return Effect.fail(Provider.nodeError({ method: "eth_getBalance", message: "header not found" }))
        }
        return Effect.succeed(JSON.stringify(block).match(/0x\w+/)![0])
      }
      const node = Provider.layerTransport((method, params: any) =>
        Effect.suspend(() => (method === "eth_getBalance" ? balanceAt(params[1]) : chain.answer(method, params)))
      )
      yield* Indexer.run(name, source, { tables: ["counts"] }, (events) =>
        Effect.forEach(events, ({ log }) =>
          Effect.flatMap(withParam(Eth.getBalance(emitter), { block: log.blockHash }), (balance) =>
            execute(`INSERT INTO counts (id, n) VALUES (${Number(log.data)}, ${balance})`)
          )
        )
      ).pipe(Effect.provide(node))
      const logs = chain.blocks.flatMap(({ hash, logs }) => logs.map((log) => ({ ...log, hash })))
      expect(yield* counts).toEqual(
        logs
          .filter(({ address }) => address === emitter)
          .map(({ data, hash }) => ({ id: Number(data), n: Number(hash), note: null }))
      )
      expect(chain.blocks[20]!.hash).not.toBe(hash)
    }))

  test("leaves alone what others have written, and follows a table that is altered", (chain) =>
    Effect.gen(function* () {
      yield* Effect.zipRight(createCounts, counting())
      yield* execute("UPDATE counts SET note = 'kept'", "ALTER TABLE counts ADD COLUMN extra INTEGER DEFAULT 7")
      chain.mine()
      yield* Indexer.run(name, source, { tables: ["counts", "COUNTS"] }, () => execute("UPDATE counts SET extra = 8"))
      chain.rollback(3)
      chain.mineMany(3, 0)
      yield* counting()
      expect(yield* counts).toEqual([{ id: 1, n: 18, note: "kept", extra: 7 }])
      yield* execute("ALTER TABLE counts DROP COLUMN note")
    }))

  test("does not overwrite a value that someone else has changed since, and says how to go on", (chain) =>
    Effect.gen(function* () {
      yield* Effect.all([createCounts, counting(), execute("UPDATE counts SET n = n - 15")])
      chain.rollback(1)
      chain.mine(0)
      const { message } = yield* Effect.flip(counting())
      expect([message, yield* counts]).toEqual([expect.stringMatching(/someone else/), [{ id: 1, n: 5, note: null }]])
      yield* execute(
        "UPDATE counts SET n = 4",
        `DELETE FROM effect_web3_undo WHERE seq = ${/entry (\d+)/.exec(message)![1]}`
      )
      yield* counting()
      expect(yield* counts).toEqual([{ id: 1, n: 4, note: null }])
    }))

  test("brings back rows that one statement deleted, although they refer to each other", (chain) =>
    Effect.gen(function* () {
      yield* execute(
        "CREATE TABLE ring (id INTEGER PRIMARY KEY, next INTEGER REFERENCES ring)",
        "INSERT INTO ring VALUES (1, 2), (2, 1)"
      )
      const run = Indexer.run(name, source, { tables: ["ring"] }, (events) =>
        execute(`DELETE FROM ring WHERE ${events[0].log.blockNumber} = 20`)
      )
      expect(yield* Effect.zipRight(run, execute("SELECT id FROM ring"))).toEqual([[]])
      chain.rollback(1)
      chain.mine(0)
      expect(yield* Effect.zipRight(run, execute("SELECT id FROM ring ORDER BY id"))).toEqual([[{ id: 1 }, { id: 2 }]])
      if (isPostgres) expect(yield* execute("SELECT 1 FROM pg_constraint WHERE condeferrable")).toEqual([[]])
    }))

  test("does not undo what a checkpoint that was reset had written, nor another Indexer's", (chain) =>
    Effect.gen(function* () {
      yield* Effect.all([createCounts, execute("CREATE TABLE others (id INTEGER PRIMARY KEY, n INTEGER)")])
      yield* Effect.all([counting(), counting("others", "other")])
      yield* Effect.all([Checkpoints.reset(name), execute("UPDATE counts SET n = 100"), counting()])
      chain.rollback(2)
      chain.mineMany(2, 0)
      yield* counting()
      expect(yield* execute("SELECT n FROM counts", "SELECT n FROM others")).toEqual([[{ n: 118 }], [{ n: 20 }]])
    }))

  test("refuses at the start a table that it cannot undo, with the reason", () =>
    Effect.gen(function* () {
      yield* execute(
        "CREATE TABLE keyless (n INTEGER)",
        "CREATE VIEW seen AS SELECT * FROM keyless",
        "CREATE TABLE parent (id INTEGER PRIMARY KEY)",
        "CREATE TABLE child (id INTEGER PRIMARY KEY REFERENCES parent ON UPDATE CASCADE)",
        "CREATE TABLE noisy (id INTEGER PRIMARY KEY)",
        isPostgres
          ? "CREATE TRIGGER echo BEFORE UPDATE ON noisy FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()"
          : "CREATE TRIGGER echo AFTER INSERT ON noisy BEGIN SELECT 1; END"
      )
      const refusal = (...tables: Array<string>) =>
        Effect.map(
          Effect.flip(Indexer.run(name, source, { tables }, () => Effect.die("ran"))),
          ({ message }) => message
        )
      expect(yield* refusal()).toMatch(/needs `tables`/)
      expect(yield* refusal("absent")).toMatch(/absent: it does not exist/)
      expect(yield* refusal("keyless")).toMatch(/no primary key/)
      expect(yield* refusal("seen")).toMatch(/is a view/)
      expect(yield* refusal("noisy")).toMatch(/trigger echo/)
      expect(yield* refusal("parent")).toMatch(/child"? has a foreign key/)
      expect(yield* refusal("parent", "child")).toMatch(/ON UPDATE/)
      if (!isPostgres) return
      yield* execute(
        "CREATE TABLE parted (id INTEGER PRIMARY KEY) PARTITION BY RANGE (id)",
        "CREATE TABLE part PARTITION OF parted DEFAULT",
        "CREATE TRIGGER below BEFORE UPDATE ON part FOR EACH ROW EXECUTE FUNCTION suppress_redundant_updates_trigger()"
      )
      expect(yield* refusal("parted")).toMatch(/trigger below/)
    }))

  test("fails on a write that it could not undo", () =>
    Effect.gen(function* () {
      yield* execute("CREATE TABLE names (name TEXT PRIMARY KEY)")
      const write = execute(isPostgres ? "TRUNCATE names" : "INSERT INTO names VALUES (NULL)")
      const { cause } = (yield* Effect.flip(Indexer.run(name, source, { tables: ["names"] }, () => write))) as Error
      expect(String(driverErrorOf(cause))).toMatch(/cannot (undo TRUNCATE|be undone)/)
    }))

  test("needs a checkpoint of its own, in the same database", () =>
    Effect.gen(function* () {
      yield* createCounts
      const inMemory = yield* Effect.flip(Effect.provide(counting(), Checkpoints.layerMemory))
      const elsewhere = Layer.provide(Layer.fresh(SqlCheckpoints.layer), Layer.fresh(databases.SQLite))
      const inAnother = yield* Effect.flip(Effect.provide(counting(), elsewhere))
      for (const { message } of [inMemory, inAnother as Error]) expect(message).toMatch(/Use SqlCheckpoints/)
      yield* Checkpoints.consume(name, source, () => Effect.void)
      expect(yield* Effect.flip(counting())).toMatchObject({ reason: "FilterChanged" })
      expect(yield* counts).toEqual([])
    }))
})
