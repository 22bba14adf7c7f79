import { copyFileSync, renameSync, rmSync } from "node:fs"
import { join } from "node:path"
import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { describe, expect, it } from "@effect/vitest"
import { Journal, once, Send, send } from "@effect-web3/send"
import { SqlJournal } from "@effect-web3/sql"
import { Context, Effect, Layer, Option, Redacted, Schedule, type Scope, Stream } from "effect"
import { runChild } from "~test/child"
import { hasPostgres, postgresUrl, sqliteUrl, tempDirectory } from "~test/databases"
import { entryOf, foreignEntries, foreignLane, lane, put, putForeign } from "~test/entries"
import { eventually, rig, stranger } from "../../send/test/rig.js"

const sqlite = Effect.map(sqliteUrl, (url) => LibsqlClient.layer({ url }))
const postgres = Effect.map(postgresUrl, (url) => PgClient.layer({ url: Redacted.make(url) }))
const onSql = (client: Layer.Layer<SqlClient, unknown>) => Layer.provideMerge(SqlJournal.layer, client)
const isPostgresHere = hasPostgres()

// Each gives a Layer that opens the same store every time that it is built.
const stores: Record<string, Effect.Effect<Layer.Layer<Journal.Journal, unknown>, never, Scope.Scope>> = {
  memory: Effect.map(Layer.build(Journal.layerMemory), Layer.succeedContext),
  file: Effect.map(tempDirectory, (directory) => Journal.layerFile(join(directory, "new", "journal"))),
  SQLite: Effect.map(sqlite, onSql),
  PostgreSQL: Effect.map(postgres, onSql)
}

for (const [name, store] of Object.entries(stores)) {
  describe.runIf(name !== "PostgreSQL" || isPostgresHere)(`a Journal in ${name}`, () => {
    const opener = Effect.map(
      store,
      (layer) =>
        <A, E>(use: (journal: Journal.Journal) => Effect.Effect<A, E, Journal.Journal>) =>
          Effect.provide(Effect.flatMap(Journal.Journal, use), layer)
    )

    it.scopedLive("keeps entries whole under any key", () =>
      Effect.gen(function* () {
        const open = yield* opener
        const keys = [
          "a",
          "A",
          "a ",
          "'; DROP TABLE effect_web3_sends; --",
          "line\nbreak\u2028",
          "é😀",
          "字".repeat(512)
        ]
        const entries = keys.map((key, nonce) => entryOf(key, nonce, nonce % 2 ? 9 : undefined))
        yield* open((journal) => Effect.forEach(entries, (entry) => put(journal, entry)))
        yield* open((journal) =>
          Effect.gen(function* () {
            expect(yield* Effect.forEach(entries, ({ id }) => journal.get(id))).toEqual(entries)
            expect((yield* journal.unsettled(lane)).map(({ nonce }) => nonce).sort()).toEqual([0, 2, 4, 6])
            expect(yield* journal.unsettled("2:other")).toEqual([])
            expect([yield* journal.minedAt(lane, 1), yield* journal.minedAt(lane, 2)]).toEqual([entries[1], undefined])
            yield* put(journal, entryOf("A", 1))
            expect(yield* journal.minedAt(lane, 1)).toBeUndefined()
            yield* journal.modify(lane, "key:a", ({ nonces }) => ({ entry: undefined, nonces }))
          })
        )
        expect(yield* open((journal) => journal.get("key:a"))).toBeUndefined()
      })
    )

    it.scopedLive("gives a key to one kind of send, and keeps the kinds apart", () =>
      Effect.gen(function* () {
        const open = yield* opener
        const { provide, proxy } = yield* rig()
        const [entry] = yield* open((journal) =>
          Effect.all([putForeign(journal, "open"), putForeign(journal, "old", 9), put(journal, entryOf("ether", 0))])
        )
        yield* open((journal) =>
          Effect.gen(function* () {
            const [own, third] = [yield* foreignEntries(journal), yield* foreignEntries(journal, "third")]
            const refused: ReadonlyArray<Effect.Effect<unknown, unknown, Journal.Journal>> = [
              put(journal, entryOf("open", 1)),
              putForeign(journal, "ether"),
              own.get("key:ether"),
              third.modify("third:", "key:open", ({ nonces }) => ({ entry: undefined, nonces })),
              Send.status("open"),
              Send.release("old")
            ]
            for (const use of refused) expect(yield* Effect.flip(use)).toMatchObject({ reason: "OtherKind" })
            const conflict = yield* send({ to: stranger(), value: 1n }).pipe(once("open"), provide, Effect.flip)
            expect(conflict).toMatchObject({ _tag: "KeyConflict", key: "open", fields: ["kind"] })
            expect(yield* proxy.count("eth_sendRawTransaction")).toBe(0)

            for (const filter of [{}, { from: entryOf("", 0).from }, { status: "Pending" }] as const) {
              expect([...(yield* Stream.runCollect(Send.list(filter)))]).toMatchObject([{ key: "ether" }])
            }
            expect(yield* own.unsettled(foreignLane)).toEqual([entry])
            expect(yield* journal.prune(10)).toBe(1)
            expect([yield* own.get("key:open"), yield* own.get("key:old")]).toEqual([entry, undefined])

            const { foreign: _, ...released } = journal
            expect(yield* Effect.flip(foreignEntries(released))).toMatchObject({ reason: "Unsupported" })
          })
        )
      })
    )

    it.scopedLive("makes concurrent changes one after another", () =>
      Effect.gen(function* () {
        const take = (journal: Journal.Journal, key: number) =>
          journal.modify(lane, `key:${key}`, (slot) =>
            slot.entry
              ? slot
              : { entry: entryOf(`${key}`, slot.nonces.next), nonces: { next: slot.nonces.next + 1, free: [] } }
          )
        const count = (journal: Journal.Journal) =>
          journal.modify(lane, "key:0", ({ entry, nonces }) => ({
            entry: { ...entry!, feeCap: entry!.feeCap! + 1n },
            nonces
          }))
        yield* (yield* opener)((journal) =>
          Effect.gen(function* () {
            const keys = Array.from({ length: 60 }, (_, index) => index % 30)
            const slots = yield* Effect.forEach(keys, (key) => take(journal, key), { concurrency: "unbounded" })
            expect(new Set(slots.map(({ entry }) => entry!.nonce))).toEqual(new Set(keys))
            yield* Effect.replicateEffect(count(journal), 20, { concurrency: "unbounded" })
            expect((yield* journal.get("key:0"))!.feeCap).toBe(120n)
          })
        )
      })
    )

    it.scopedLive("prunes only what was settled long ago, and remembers the nonces", () =>
      Effect.gen(function* () {
        const open = yield* opener
        const entries = [
          entryOf("open", 0),
          entryOf("recent", 1, Date.now()),
          entryOf("old", 2, Date.now() - 7_200_000)
        ]
        yield* open((journal) => Effect.forEach(entries, (entry) => put(journal, entry)))
        expect(yield* open(() => Effect.all([Journal.prune("1 hour"), Journal.prune("1 hour")]))).toEqual([1, 0])
        expect(yield* open((journal) => Effect.forEach(entries, ({ id }) => journal.get(id)))).toEqual([
          entries[0],
          entries[1],
          undefined
        ])
        expect((yield* open((journal) => journal.modify(lane, "key:old", (slot) => slot))).nonces.next).toBe(3)
      })
    )

    it.scopedLive("pays each key once across a restart", () =>
      Effect.gen(function* () {
        const { layer, balance, mined } = yield* rig()
        const [open, to] = [yield* opener, stranger()]
        const payAll = (keys: ReadonlyArray<string>) =>
          open(() =>
            Effect.provide(
              Effect.forEach(keys, (key) => once(send({ to, value: 1n }), key), { concurrency: "unbounded" }),
              layer
            )
          )
        yield* payAll(["a", "b", "a", "c"])
        yield* payAll(["c", "d", "a"])
        expect([yield* balance(to), yield* mined]).toEqual([4n, 4])
      })
    )
  })
}

for (const [name, client] of [
  ["SQLite", sqlite],
  ["PostgreSQL", postgres]
] as const) {
  it.scopedLive.runIf(name === "SQLite" || isPostgresHere)(`${name}: migrates once, and refuses a newer version`, () =>
    Effect.gen(function* () {
      const layer = onSql(yield* client as typeof sqlite)
      const [context] = yield* Effect.replicateEffect(Layer.build(layer), 3, { concurrency: name === "SQLite" ? 1 : 3 })
      yield* Context.get(context!, SqlClient)`UPDATE effect_web3_versions SET version = 99`
      expect(yield* Effect.flip(Layer.build(layer))).toMatchObject({ reason: "NewerVersion" })
      const write = Effect.flip(put(Context.get(context!, Journal.Journal), entryOf("a", 0)))
      expect(yield* write).toMatchObject({ reason: "NewerVersion" })
      yield* Context.get(context!, SqlClient)`DELETE FROM effect_web3_versions`
      expect(yield* write).toMatchObject({ reason: "Corrupt" })
    })
  )
}

it.scopedLive("SQLite: reports no write as done that a refused statement keeps from committing", () =>
  Effect.gen(function* () {
    const client = yield* sqlite
    const [mine, theirs] = yield* Effect.replicateEffect(Layer.build(onSql(client)), 2)
    const [sql, other] = [Context.get(mine!, SqlClient), Context.get(theirs!, SqlClient)]
    yield* sql`PRAGMA busy_timeout = 0`
    const refused = Effect.flip(sql`DELETE FROM effect_web3_lanes`)
    yield* other.withTransaction(Effect.mapInputContext(refused, (_: Context.Context<never>) => Context.empty()))
    const entry = entryOf("key:payout", 0)
    for (const _attempt of ["first", "repeated"]) {
      const isDone = yield* Effect.isSuccess(put(Context.get(mine!, Journal.Journal), entry))
      const isStored = (yield* Context.get(theirs!, Journal.Journal).get(entry.id)) !== undefined
      expect({ isDone, isStored }).not.toEqual({ isDone: true, isStored: false })
    }
  })
)

it.scopedLive("SQLite: refuses a send inside the caller's transaction before it signs", () =>
  Effect.gen(function* () {
    const { provide, proxy } = yield* rig()
    yield* Effect.gen(function* () {
      const sql = yield* SqlClient
      const error = yield* send({ to: stranger() }).pipe(once("payout"), sql.withTransaction, Effect.flip, provide)
      expect(error).toMatchObject({ _tag: "JournalError", reason: "InTransaction" })
      expect(yield* sql.withTransaction(Send.status("payout"))).toEqual(Option.none())
    }).pipe(Effect.provide(onSql(yield* sqlite)))
    expect(yield* proxy.count("eth_sendRawTransaction")).toBe(0)
  })
)

it.scopedLive.each([
  ["replaced", (path: string) => [copyFileSync(path, `${path}~`), renameSync(`${path}~`, path)]],
  ["removed", (path: string) => rmSync(path)]
] as const)("SQLite: takes no write once its file is %s", ([, harm]) =>
  Effect.gen(function* () {
    const url = yield* sqliteUrl
    const journal = Context.get(yield* Layer.build(onSql(LibsqlClient.layer({ url }))), Journal.Journal)
    yield* put(journal, entryOf("a", 0))
    harm(url.slice("file:".length))
    expect(yield* Effect.flip(journal.ready)).toMatchObject({ reason: "Corrupt" })
    expect(yield* Effect.flip(put(journal, entryOf("b", 1)))).toMatchObject({ reason: "Corrupt" })
  })
)

describe.runIf(isPostgresHere)("PostgreSQL", () => {
  it.scopedLive.each(["serializable", "repeatable read"])("pays all when the default isolation is %s", (level) =>
    Effect.gen(function* () {
      const { provide, balance } = yield* rig()
      const [to, url] = [stranger(), yield* postgresUrl]
      const client = PgClient.layer({ url: Redacted.make(url) })
      const setting = `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET default_transaction_isolation = '${level}'`
      yield* Effect.provide(
        Effect.flatMap(SqlClient, (sql) => sql.unsafe(setting)),
        client
      )
      const [journal] = yield* Effect.replicateEffect(Layer.build(onSql(client)), 3, { concurrency: 3 })
      yield* Effect.forEach(Array(30).keys(), (key) => once(send({ to, value: 1n }), `${key}`), {
        concurrency: "unbounded"
      }).pipe(Effect.provide(journal!), provide)
      expect(yield* balance(to)).toBe(30n)
    })
  )

  it.scopedLive("reads each row a few times at most when it prunes", () =>
    Effect.gen(function* () {
      const [url, rows] = [yield* postgresUrl, 120_000]
      // A connection reports what it has read when it is told to, so there is only one.
      yield* Effect.gen(function* () {
        const sql = yield* SqlClient
        yield* sql`INSERT INTO effect_web3_sends
          SELECT 'key:' || n, ${lane}, n, n % 6, '{}'
          FROM generate_series(1, ${rows}::int) n`
        yield* sql`ANALYZE effect_web3_sends`
        expect(yield* (yield* Journal.Journal).prune(5)).toBe(100_000)
        yield* sql`SELECT pg_stat_force_next_flush()`
        const [stats] = yield* sql<{ read: string }>`SELECT seq_tup_read + idx_tup_fetch AS read
          FROM pg_stat_user_tables WHERE relname = 'effect_web3_sends'`
        expect(Number(stats!.read)).toBeGreaterThanOrEqual(100_000)
        expect(Number(stats!.read)).toBeLessThan(3 * rows)
      }).pipe(Effect.provide(onSql(PgClient.layer({ url: Redacted.make(url), maxConnections: 1 }))))
    })
  )

  it.scopedLive("pays each key once while the database keeps ending its connections", () =>
    Effect.gen(function* () {
      const { provide, balance } = yield* rig()
      const client = yield* postgres
      const journal = yield* Layer.build(onSql(client))
      const admin = Context.get(yield* Layer.build(Layer.fresh(client)), SqlClient)
      let cuts = 0
      yield* admin`SELECT pg_terminate_backend(pid) FROM pg_stat_activity
        WHERE datname = current_database() AND pid <> pg_backend_pid()`.pipe(
        Effect.tap((ended) => (cuts += ended.length)),
        Effect.repeat({ schedule: Schedule.spaced("200 millis"), until: () => cuts >= 20 }),
        Effect.fork
      )
      // Each round has new keys: a repeat of a recent one is answered from memory, and opens no connection to cut.
      const round = Effect.gen(function* () {
        const to = stranger()
        const pay = (bit: number) =>
          Effect.retry(once(send({ to, value: 1n << BigInt(bit) }), `${to}:${bit}`), { while: Send.isRetryable })
        yield* Effect.replicateEffect(Effect.forEach(Array(24).keys(), pay, { concurrency: 8 }), 2)
        expect(yield* balance(to)).toBe(2n ** 24n - 1n)
      })
      yield* Effect.repeat(round, { until: () => cuts >= 20 }).pipe(Effect.provide(journal), provide)
    })
  )

  it.scopedLive("remembers a send whose caller's transaction is rolled back", () =>
    Effect.gen(function* () {
      const { provide } = yield* rig()
      yield* Effect.gen(function* () {
        const sql = yield* SqlClient
        yield* send({ to: stranger() }).pipe(
          once("payout"),
          Effect.andThen(Effect.fail("no")),
          sql.withTransaction,
          Effect.flip,
          provide
        )
        expect(yield* Send.status("payout")).toMatchObject({ value: { _tag: "Mined" } })
      }).pipe(Effect.provide(onSql(yield* postgres)))
    })
  )
})

for (const [name, url] of [
  ["SQLite", sqliteUrl],
  ["PostgreSQL", postgresUrl]
] as const) {
  it.scopedLive.runIf(name === "SQLite" || isPostgresHere)(
    `${name}: two processes pay the same keys once each, though one is killed`,
    () =>
      Effect.gen(function* () {
        const { proxy, me, balance, pool } = yield* rig()
        const env = { DATABASE_URL: yield* url, RPC_URL: proxy.url, KEY: me.privateKey, TO: stranger() }
        const [victim, survivor] = yield* Effect.replicateEffect(
          runChild(new URL("replica.ts", import.meta.url), env),
          2
        )
        yield* Effect.raceFirst(
          eventually(victim!.output, (text) => text.split("paid").length > 10),
          victim!.exit
        )
        const killed = yield* victim!.kill
        expect(killed.signal, killed.output).toBe("SIGKILL")
        const { code, output } = yield* survivor!.exit
        expect(code, output).toBe(0)
        expect(yield* balance(env.TO)).toBe(2n ** 60n - 1n)
        expect(yield* pool).toEqual([])
      })
  )
}
