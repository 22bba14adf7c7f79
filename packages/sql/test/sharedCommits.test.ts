import { open } from "node:fs/promises"
import { join } from "node:path"
import { SqlClient } from "@effect/sql/SqlClient"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { describe, expect, it, vi } from "@effect/vitest"
import { Journal, once, Send, send } from "@effect-web3/send"
import { SqlJournal } from "@effect-web3/sql"
import { Array as Arr, Context, Effect, Either, Exit, Fiber, Layer, Redacted, type Scope } from "effect"
import { hasPostgres, postgresUrl, sqliteUrl, tempDirectory } from "~test/databases"
import { entryOf, lane } from "~test/entries"
import { eventually, rig, stranger } from "../../send/test/rig.js"

interface Store {
  readonly journal: Journal.Journal
  readonly commits: Effect.Effect<number, unknown>
  /** While it is broken, a commit fails. */
  readonly setBroken: (isBroken: boolean) => Effect.Effect<unknown, unknown>
}

interface Database extends Store {
  readonly sql: SqlClient
  /** The Journal as another process has it. */
  readonly replica: Effect.Effect<Journal.Journal, unknown, Scope.Scope>
  readonly refuse: (id: string) => Effect.Effect<unknown, unknown>
}

/** Counts the calls of a method that commit, and makes them fail on request. */
const watch = (target: any, method: string, isCommit: (...args: Array<any>) => boolean) =>
  Effect.gen(function* () {
    const state = { commits: 0, isBroken: false }
    const original = target[method]
    const spy = vi.spyOn(target, method).mockImplementation(function (this: unknown, ...args: Array<unknown>) {
      if (isCommit(...args) && state.isBroken) return Promise.reject(new Error("disk I/O error"))
      if (isCommit(...args)) state.commits++
      return original.apply(this, args)
    })
    yield* Effect.addFinalizer(() => Effect.sync(() => spy.mockRestore()))
    return {
      commits: Effect.sync(() => state.commits),
      setBroken: (isBroken: boolean) => Effect.sync(() => Object.assign(state, { isBroken }))
    }
  })

const connect = (client: Layer.Layer<SqlClient, unknown>) =>
  Effect.map(Layer.build(Layer.fresh(Layer.provideMerge(SqlJournal.layer, client))), (context) => ({
    journal: Context.get(context, Journal.Journal),
    sql: Context.get(context, SqlClient)
  }))

const file: Effect.Effect<Store, unknown, Scope.Scope> = Effect.gen(function* () {
  const path = join(yield* tempDirectory, "journal")
  const journal = Context.get(yield* Layer.build(Journal.layerFile(path)), Journal.Journal)
  const handle = yield* Effect.promise(() => open(path))
  yield* Effect.promise(() => handle.close())
  return { journal, ...(yield* watch(Object.getPrototypeOf(handle), "datasync", () => true)) }
})

const sqlite: Effect.Effect<Database, unknown, Scope.Scope> = Effect.gen(function* () {
  const client = LibsqlClient.layer({ url: yield* sqliteUrl })
  const { journal, sql } = yield* connect(client)
  return {
    journal,
    sql,
    ...(yield* watch((sql as any).sdk, "execute", ({ sql }) => sql.startsWith("INSERT"))),
    replica: Effect.map(connect(client), ({ journal }) => journal),
    refuse: (id) =>
      sql.unsafe(`CREATE TRIGGER refuse BEFORE INSERT ON effect_web3_sends WHEN NEW.id = '${id}'
        BEGIN SELECT RAISE(ABORT, 'not this one'); END`)
  }
})

const postgres: Effect.Effect<Database, unknown, Scope.Scope> = Effect.gen(function* () {
  const client = PgClient.layer({ url: Redacted.make(yield* postgresUrl) })
  const { journal, sql } = yield* connect(client)
  yield* sql`CREATE TABLE commits (id BIGINT PRIMARY KEY)`
  yield* sql`CREATE TABLE disk AS SELECT false AS broken`
  yield* sql`CREATE FUNCTION on_commit() RETURNS trigger LANGUAGE plpgsql AS $$ BEGIN
    IF (SELECT broken FROM disk) THEN RAISE io_error; END IF;
    INSERT INTO commits VALUES (txid_current()) ON CONFLICT DO NOTHING;
    RETURN NULL; END $$`
  yield* sql`CREATE CONSTRAINT TRIGGER on_commit AFTER INSERT OR UPDATE ON effect_web3_sends
    INITIALLY DEFERRED FOR EACH ROW EXECUTE FUNCTION on_commit()`
  return {
    journal,
    sql,
    commits: Effect.map(sql`SELECT id FROM commits`, ({ length }) => length),
    setBroken: (isBroken) => sql`UPDATE disk SET broken = ${isBroken}`,
    replica: Effect.map(connect(client), ({ journal }) => journal),
    refuse: (id) => sql.unsafe(`ALTER TABLE effect_web3_sends ADD CHECK (id <> '${id}')`)
  }
})

const atOnce = { concurrency: "unbounded" } as const
const keys = (count: number): Array<string> => Arr.makeBy(count, String)

const take = (journal: Journal.Journal, key: string, spoil = (entry: ReturnType<typeof entryOf>) => entry) =>
  journal.modify(lane, `key:${key}`, (slot) =>
    slot.entry
      ? slot
      : { entry: spoil(entryOf(key, slot.nonces.next)), nonces: { next: slot.nonces.next + 1, free: [] } }
  )

/** Not harmless to repeat, so that a write which is made twice shows. */
const raiseCap = (journal: Journal.Journal, key: string) =>
  journal.modify(lane, `key:${key}`, ({ entry, nonces }) => ({
    entry: { ...entry!, feeCap: entry!.feeCap! + 1n },
    nonces
  }))

const storedNonces = (journal: Journal.Journal) =>
  Effect.map(journal.unsettled(lane), (entries) => entries.map(({ nonce }) => nonce).sort((a, b) => a - b))

const isPostgresHere = hasPostgres()

for (const [name, store] of Object.entries({ file, SQLite: sqlite, PostgreSQL: postgres })) {
  describe.runIf(name !== "PostgreSQL" || isPostgresHere)(`a shared commit in ${name}`, () => {
    it.scopedLive("takes in the writes that wait", () =>
      Effect.gen(function* () {
        const { journal, commits } = yield* store
        yield* Effect.forEach(keys(300), (key) => take(journal, key), atOnce)
        expect(yield* storedNonces(journal)).toEqual(Arr.range(0, 299))
        expect(yield* commits).toBeLessThan(10)
      })
    )

    it.scopedLive("serves many keyed sends, and has each before its broadcast", () =>
      Effect.gen(function* () {
        const [{ journal, commits }, { provide, proxy, devnet, pooled, balance }] = [yield* store, yield* rig()]
        const [to, unstored] = [stranger(), [] as Array<unknown>]
        const stored = new Set<unknown>()
        const modify: Journal.Journal["modify"] = (...write) =>
          Effect.tap(journal.modify(...write), ({ entry }) => Effect.sync(() => stored.add(entry?.versions[0]?.raw)))
        yield* proxy.intercept("eth_sendRawTransaction", ({ params, forward }) => {
          if (!stored.has(params[0])) unstored.push(params[0])
          return forward()
        })
        // With no estimates to wait for they start together, and in one block they end together.
        yield* devnet.request("evm_setAutomine", [false])
        const pay = (key: string) => once(send({ to, value: 1n, gasLimit: 21_000n }), key)
        const paying = yield* Effect.forEach(keys(60), pay, atOnce).pipe(
          Effect.provideService(Journal.Journal, { ...journal, modify }),
          provide,
          Effect.fork
        )
        yield* pooled(60)
        yield* devnet.request("evm_mine", [])
        yield* Fiber.join(paying)
        expect([yield* balance(to), unstored]).toEqual([60n, []])
        // Each send writes its nonce, its bytes and its outcome: 180 writes.
        expect(yield* commits).toBeLessThan(30)
      })
    )

    it.scopedLive("fails only the write that is at fault, which takes no nonce", () =>
      Effect.gen(function* () {
        const { journal } = yield* store
        const spoilers: Record<string, Parameters<typeof take>[2]> = {
          3: () => {
            throw new Error("a defect")
          },
          7: (entry) => ({ ...entry, bumpAfterMillis: -1 })
        }
        const results = yield* Effect.forEach(
          keys(12),
          (key) => Effect.either(take(journal, key, spoilers[key])),
          atOnce
        )
        expect(keys(12).filter((_, at) => Either.isLeft(results[at]!))).toEqual(["3", "7"])
        expect(yield* storedNonces(journal)).toEqual(Arr.range(0, 9))
      })
    )

    it.scopedLive("fails all its writes when it fails, and leaves nothing of them", () =>
      Effect.gen(function* () {
        const { journal, setBroken } = yield* store
        yield* setBroken(true)
        const errors = yield* Effect.forEach(keys(20), (key) => Effect.flip(take(journal, `lost ${key}`)), atOnce)
        expect(new Set(errors.map(({ reason }) => reason))).toEqual(new Set(["Unavailable"]))
        yield* setBroken(false)
        yield* Effect.forEach(keys(5), (key) => take(journal, key), atOnce)
        expect(yield* storedNonces(journal)).toEqual(Arr.range(0, 4))
      })
    )

    it.scopedLive("broadcasts no send while it fails, and each once afterwards", () =>
      Effect.gen(function* () {
        const [{ journal, setBroken }, { provide, proxy, balance, mined }] = [yield* store, yield* rig()]
        const to = stranger()
        let failures = 0
        // The store breaks when the first signed bytes are to be written.
        const breakOnce = yield* Effect.cached(Effect.orDie(setBroken(true)))
        const taken = new Set<string>()
        const modify: Journal.Journal["modify"] = (lane, id, change) =>
          Effect.zipRight(taken.has(id) ? breakOnce : Effect.void, journal.modify(lane, id, change)).pipe(
            Effect.tap(() => Effect.sync(() => taken.add(id))),
            Effect.tapError(() => Effect.sync(() => failures++))
          )
        const pay = (bit: number) =>
          Effect.retry(once(send({ to, value: 1n << BigInt(bit) }), `${bit}`), {
            while: (error) => error._tag === "Unsettled" || Send.isRetryable(error)
          })
        const paying = yield* Effect.forEach(Arr.range(0, 19), pay, atOnce).pipe(
          Effect.provideService(Journal.Journal, { ...journal, modify }),
          provide,
          Effect.fork
        )
        yield* eventually(
          Effect.sync(() => failures),
          (count) => count >= 20
        )
        expect(yield* proxy.count("eth_sendRawTransaction")).toBe(0)
        yield* setBroken(false)
        yield* Fiber.join(paying)
        expect(yield* balance(to)).toBe(2n ** 20n - 1n)
        expect(yield* mined).toBeGreaterThanOrEqual(20)
      })
    )

    it.scopedLive("goes on when the caller that began it is interrupted", () =>
      Effect.gen(function* () {
        const { journal } = yield* store
        const [first, ...others] = yield* Effect.forEach(keys(10), (key) => Effect.fork(take(journal, key)))
        yield* Effect.yieldNow()
        yield* Fiber.interrupt(first!)
        expect((yield* Effect.forEach(others, Fiber.await)).every(Exit.isSuccess)).toBe(true)
      })
    )
  })
}

for (const [name, database] of Object.entries({ SQLite: sqlite, PostgreSQL: postgres })) {
  describe.runIf(name !== "PostgreSQL" || isPostgresHere)(`a shared statement in ${name}`, () => {
    it.scopedLive("fails only the write that the database refuses", () =>
      Effect.gen(function* () {
        const { journal, refuse } = yield* database
        yield* refuse("key:5")
        const results = yield* Effect.forEach(keys(20), (key) => Effect.either(take(journal, key)), atOnce)
        expect(keys(20).filter((_, at) => Either.isLeft(results[at]!))).toEqual(["5"])
        expect(yield* storedNonces(journal)).toEqual(Arr.range(0, 18))
      })
    )

    it.scopedLive("fails only the read and the write of a damaged row", () =>
      Effect.gen(function* () {
        const { journal, sql } = yield* database
        yield* Effect.forEach(keys(6), (key) => take(journal, key))
        yield* sql`UPDATE effect_web3_sends SET entry = '{}' WHERE id = 'key:2'`
        const uses: ReadonlyArray<(key: string) => Effect.Effect<unknown, { readonly reason: string }>> = [
          (key) => journal.get(`key:${key}`),
          (key) => raiseCap(journal, key)
        ]
        for (const use of uses) {
          const ending = (key: string) =>
            Effect.match(use(key), { onFailure: ({ reason }) => reason, onSuccess: () => "" })
          expect(yield* Effect.forEach(keys(6), ending, atOnce)).toEqual(["", "", "Corrupt", "", "", ""])
        }
      })
    )

    it.scopedLive("makes each write once when replicas race for the same rows", () =>
      Effect.gen(function* () {
        const { journal, replica } = yield* database
        const work = (journal: Journal.Journal, order: ReadonlyArray<string>) =>
          Effect.forEach(
            order,
            (key) => Effect.zipRight(take(journal, key), Effect.replicateEffect(raiseCap(journal, key), 4)),
            { concurrency: 16 }
          )
        const [second, third] = [yield* replica, yield* replica]
        yield* Effect.all([work(journal, keys(40)), work(second, keys(40).reverse()), work(third, keys(40))], atOnce)
        expect(yield* storedNonces(journal)).toEqual(Arr.range(0, 39))
        expect(new Set((yield* journal.unsettled(lane)).map(({ feeCap }) => feeCap))).toEqual(new Set([112n]))
      })
    )
  })
}
