import { SqlClient } from "@effect/sql/SqlClient"
import { describe, expect, it } from "@effect/vitest"
import { Account } from "@effect-web3/account"
import { Contract, Erc20 } from "@effect-web3/contract"
import { FaultProxy } from "@effect-web3/devnet"
import { Provider } from "@effect-web3/provider"
import { Journal, once, Send, send } from "@effect-web3/send"
import { Outbox } from "@effect-web3/sql"
import { withParam } from "@effect-web3/transaction"
import { Deferred, Effect, Fiber, Metric, Option, Schedule } from "effect"
import { hasPostgres, postgresUrl, sqliteUrl } from "~test/databases"
import { putForeign } from "~test/entries"
import { Gold } from "../../../apps/quickstart/src/contracts/index.js"
import { eventually, quiet, sent, stranger } from "../../send/test/rig.js"
import { databases, ended, type OutboxRig, outboxAt, outboxRig, statusOf, until } from "./outboxRig.js"
import { relayTo } from "./relay.js"

const keys = (count: number, prefix = "k") => Array.from({ length: count }, (_, index) => `${prefix}${index}`)

const test = (
  name: string,
  database: (typeof databases)[number][1],
  body: (rig: OutboxRig) => Generator<any, void, any>,
  options = {}
) =>
  it.scopedLive(name, () =>
    Effect.flatMap(outboxRig(database, options), (rig) =>
      (Effect.gen(() => body(rig)) as Effect.Effect<void, unknown>).pipe(Effect.provide(rig.context), rig.provide)
    )
  )

const mining = ({ devnet }: OutboxRig) => Effect.forkScoped(Effect.repeat(devnet.mine(1), Schedule.spaced("40 millis")))

const ledger = (name = "ledger") =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    yield* sql`CREATE TABLE IF NOT EXISTS ledger (name TEXT, key TEXT, tag TEXT, fee TEXT)`
    const write = (outcomes: ReadonlyArray<Outbox.Outcome>) =>
      Effect.forEach(
        outcomes,
        ({ key, _tag, fee }) => sql`INSERT INTO ledger VALUES (${name}, ${key}, ${_tag}, ${`${fee}`})`
      )
    const rows = sql<{ key: string; tag: string; fee: string }>`SELECT * FROM ledger WHERE name = ${name}`
    return { write, rows, has: (count: number) => eventually(Effect.delay(rows, 15), ({ length }) => length >= count) }
  })

describe.each(databases)("an Outbox in %s", (_, database) => {
  test("pays no item whose key another kind of send has taken", database, function* ({ a, proxy, worker }) {
    const journal = yield* Journal.Journal
    const payment = { to: stranger(), value: 1n }
    yield* putForeign(journal, "before")
    expect(yield* Effect.flip(Outbox.enqueue("before", payment))).toMatchObject({ _tag: "KeyConflict" })
    yield* Outbox.enqueue("after", payment)
    yield* putForeign(journal, "after")
    yield* worker([a])
    expect(yield* ended("after")).toMatchObject({ _tag: "Failed", reason: "KeyConflict" })
    expect(yield* proxy.count("eth_sendRawTransaction")).toBe(0)
  })

  it.scopedLive("queues with the caller's transaction, with no node, and refuses what is wrong", () =>
    Effect.flatMap(database, (url) =>
      Effect.gen(function* () {
        const sql = yield* SqlClient
        const [to, from] = [stranger(), stranger()]
        yield* Effect.flip(
          sql.withTransaction(Effect.zipRight(Outbox.enqueue("a", { to, value: 1n }), Effect.fail("no")))
        )
        expect(yield* Outbox.status("a")).toEqual(Option.none())
        // More transactions at once than the pool has connections.
        const enqueue = sql.withTransaction(Outbox.enqueue("a", { to, value: 2n }))
        expect((yield* Effect.replicateEffect(enqueue, 15, { concurrency: 15 })).filter(Boolean)).toHaveLength(1)
        expect(yield* statusOf("a")).toEqual({ _tag: "Queued" })

        const refusal = (...args: [any, any, any?]) => Effect.flip(Outbox.enqueue(...args))
        expect(yield* refusal("a", { to, value: 3n })).toMatchObject({ _tag: "KeyConflict", fields: ["value"] })
        expect(yield* refusal("a", { to, value: 2n }, { from, group: "g" })).toMatchObject({
          fields: ["from", "group"]
        })
        expect(yield* Effect.provide(refusal("a", { to, value: 2n }), Outbox.layer({ chainId: 1 }))).toMatchObject({
          fields: ["chainId"]
        })
        const wrong = {
          key: ["\0", { to }],
          request: ["b", undefined],
          to: ["b", { to: "alice" }],
          value: ["b", { to, value: 1 }],
          nonce: ["b", { to, nonce: 1 }],
          chainId: ["b", { to, chainId: 1 }],
          confirmations: ["b", { to, confirmations: 1 }],
          data: ["b", { to, data: `0x${"00".repeat(2 ** 20 + 1)}` }],
          gas: ["b", { to, gas: 1n }],
          feeStrategy: ["b", { to, feeStrategy: () => ({}) }],
          from: ["b", { to }, { from: "0x1" }],
          group: ["b", { to }, { group: "" }]
        }
        for (const [field, args] of Object.entries(wrong)) {
          expect(yield* refusal(...(args as [any, any]))).toMatchObject({ _tag: "InvalidRequest", field })
        }
        const token = Contract.make(Erc20.abi, to)
        expect(yield* refusal("b", token.request.transfer(to, -1n))).toMatchObject({ _tag: "AbiError" })

        yield* Effect.flip(sql.withTransaction(Effect.zipRight(Outbox.cancel("a"), Effect.fail("no"))))
        expect(yield* statusOf("a")).toEqual({ _tag: "Queued" })
        for (const key of ["a", "A", "'; DROP TABLE effect_web3_outbox; --", "😀".repeat(256)]) {
          yield* Outbox.enqueue(key, { to, value: 2n })
          expect(yield* sql.withTransaction(Outbox.cancel(key))).toEqual(Option.some({ _tag: "Cancelled", fee: 0n }))
        }
        expect(yield* Outbox.cancel("b")).toEqual(Option.none())

        yield* sql`UPDATE effect_web3_versions SET version = 2 WHERE component = 'outbox'`
        const reopened = Effect.provide(Effect.void, Outbox.layer({ chainId: 1 }))
        expect(yield* Effect.flip(reopened)).toMatchObject({ _tag: "JournalError", reason: "NewerVersion" })
      }).pipe(Effect.provide(outboxAt(url)))
    )
  )

  test("pays each item once through two workers, and its ledger equals the chain", database, function* (rig) {
    const { a, b, c, worker, balance } = rig
    const to = stranger()
    const funds = Effect.map(
      Effect.forEach([a, b, c], ({ address }) => balance(address)),
      ([x, y, z]) => x! + y! + z!
    )
    const before = yield* funds
    for (const key of keys(30)) yield* Outbox.enqueue(key, { to, value: 7n })
    yield* Outbox.enqueue("tied", { to, value: 7n }, { from: c.address })
    for (const [index, key] of keys(4, "g").entries()) {
      yield* Outbox.enqueue(key, { to, value: BigInt(index) }, { group: "g" })
    }
    yield* Outbox.cancel("g1")
    const [book, other] = [yield* ledger(), yield* ledger("other")]
    // It fails after its writes, which must then be undone.
    const failing = Outbox.consume("ledger", (outcomes) => Effect.zipRight(book.write(outcomes), Effect.fail("mine")))
    expect(yield* Effect.flip(failing)).toBe("mine")
    yield* Effect.replicateEffect(Effect.forkScoped(Outbox.consume("ledger", book.write)), 2)
    yield* Effect.all([worker([a, b], { poolLimit: 4 }), worker([b, c], { poolLimit: 4 })])

    const rows: ReadonlyArray<any> = yield* book.has(35)
    yield* Effect.zipRight(Effect.forkScoped(Outbox.consume("other", other.write)), other.has(35))
    expect(new Set(rows.map(({ key }) => key)).size).toBe(35)
    expect([yield* book.rows, yield* other.rows].map(({ length }) => length)).toEqual([35, 35])
    expect(yield* balance(to)).toBe(31n * 7n + 5n)
    expect(before - (yield* funds)).toBe(rows.reduce((sum, { fee }) => sum + BigInt(fee), 31n * 7n + 5n))
    const payers: Array<any> = yield* Effect.forEach(keys(30), statusOf)
    expect(new Set(payers.map(({ from }) => from)).size).toBeGreaterThan(1)
    expect(yield* statusOf("tied")).toMatchObject({ _tag: "Confirmed", from: c.address })
    const [first, second, third] = yield* Effect.forEach(["g0", "g2", "g3"], statusOf)
    expect(first.blockNumber < second.blockNumber && second.blockNumber < third.blockNumber).toBe(true)
  })

  test(
    "runs the race of a cancellation, and keeps a worker that has lost an item from signing it",
    database,
    function* (rig) {
      const { a, worker, devnet, proxy, balance, pooled } = rig
      const to = stranger()
      yield* devnet.setAutomine(false)
      yield* worker([a])
      yield* Outbox.enqueue("out", { to, value: 1n })
      yield* pooled(1)
      expect(yield* Outbox.cancel("out")).toMatchObject({ value: { _tag: "Pending", from: a.address, nonce: 0 } })
      yield* eventually(rig.pool, ([only]) => only?.to === a.address)
      const before = yield* balance(a.address)
      yield* devnet.mine(1)
      const outcome = yield* ended("out")
      expect(outcome).toMatchObject({ _tag: "Cancelled", from: a.address, fee: before - (yield* balance(a.address)) })

      const [reached, released] = [yield* Deferred.make<void>(), yield* Deferred.make<void>()]
      const hold = Effect.zipRight(Deferred.succeed(reached, undefined), Deferred.await(released))
      yield* proxy.intercept("eth_estimateGas", (call) => Effect.zipRight(hold, call.forward()), { times: 1 })
      yield* Outbox.enqueue("taken", { to, value: 2n })
      yield* Deferred.await(reached)
      expect(yield* Outbox.cancel("taken")).toMatchObject({ value: { _tag: "Cancelled" } })
      yield* Deferred.succeed(released, undefined)
      yield* eventually(
        Effect.sync(() => rig.warnings.join()),
        (text) => text.includes('taken "taken" back')
      )
      yield* Effect.zipRight(mining(rig), Outbox.enqueue("next", { to, value: 4n }))
      yield* ended("next")
      expect(yield* balance(to)).toBe(4n)
    }
  )

  test("prunes only what is old and seen, and keeps the Journal's entries of open items", database, function* (rig) {
    const { a, worker, balance, devnet } = rig
    const to = stranger()
    const book = yield* ledger()
    const running = yield* worker([a], { confirmations: 2 })
    yield* Outbox.enqueue("a", { to, value: 1n })
    yield* eventually(
      Send.status("a"),
      Option.exists(({ _tag }) => _tag === "Mined")
    )
    yield* Fiber.interrupt(running)
    expect([yield* Effect.delay(Journal.prune(0), 5), yield* Outbox.prune(0)]).toEqual([0, 0])

    yield* Effect.zipRight(devnet.mine(2), worker([a]))
    yield* Effect.raceFirst(Outbox.consume("ledger", book.write), book.has(1))
    yield* Effect.zipRight(Outbox.enqueue("b", { to, value: 2n }), ended("b"))
    expect((yield* Effect.exit(Outbox.prune(Number.NaN)))._tag).toBe("Failure")
    expect([yield* Outbox.prune("1 hour"), yield* Outbox.prune(0)]).toEqual([0, 1])
    expect([yield* Outbox.status("a"), yield* Send.status("a")]).toEqual([Option.none(), Option.none()])
    yield* Effect.raceFirst(Outbox.consume("ledger", book.write), book.has(2))
    expect([yield* Outbox.prune(0), yield* balance(to)]).toEqual([1, 3n])
    yield* Effect.zipRight(
      Outbox.enqueue("c", { to }),
      Effect.raceFirst(Outbox.consume("ledger", book.write), book.has(3))
    )
  })
})

describe("an Outbox's worker", () => {
  test("fails what can never succeed, and lets what lacks funds wait", sqliteUrl, function* (rig) {
    const { a, b, worker, devnet, balance, warnings, sql } = rig
    const to = stranger()
    const gold = yield* Contract.deploy(Gold, [100n])
    yield* gold.write.transfer(rig.c.address, 90n)
    yield* devnet.setBalance(b.address, 0n)
    yield* Outbox.enqueue("damaged", { to })
    yield* sql`UPDATE effect_web3_outbox SET request = '{'`
    yield* Outbox.enqueue("reverts", gold.request.transfer(to, 101n), { group: "g" })
    yield* Outbox.enqueue("empty", Contract.make(Erc20.abi, to).request.transfer(to, 1n))
    yield* Outbox.enqueue("gas", { to, gasLimit: 20_000n })
    yield* Outbox.enqueue("mined", { ...gold.request.transfer(to, 101n), gasLimit: 90_000n })
    yield* Outbox.enqueue("policy", { to, value: 13n })
    yield* Outbox.enqueue("tokens", gold.request.transfer(to, 50n))
    yield* Outbox.enqueue("ether", { to, value: 10n ** 24n })
    yield* Outbox.enqueue("dry", { to, value: 1n }, { from: b.address })
    for (const key of keys(4)) yield* Outbox.enqueue(key, { to, value: 1n }, key === "k0" ? { group: "g" } : {})
    yield* worker(
      [b, a],
      {},
      Send.withPolicy(({ value }) => (value === 13n ? Effect.fail("unlucky") : Effect.void))
    )

    expect(yield* Effect.forEach(["reverts", "empty", "gas", "mined", "policy"], ended)).toMatchObject([
      { _tag: "Failed", reason: "Reverted", data: expect.stringMatching(/^0xe450d38c/), fee: 0n },
      { _tag: "Failed", reason: "NoContract" },
      { _tag: "Failed", reason: "Rejected" },
      { _tag: "Failed", reason: "Reverted", from: a.address, fee: expect.toSatisfy((fee) => fee > 0n) },
      { _tag: "Failed", reason: "InvalidRequest", message: expect.stringContaining("unlucky") }
    ])
    for (const key of keys(4)) expect(yield* ended(key)).toMatchObject({ _tag: "Confirmed", from: a.address })
    for (const key of ["tokens", "ether", "dry"]) {
      expect(yield* statusOf(key)).toMatchObject({ _tag: "Queued", waiting: { reason: "InsufficientFunds" } })
    }
    expect(yield* statusOf("damaged")).toMatchObject({ waiting: { message: expect.stringContaining("damaged") } })
    expect(warnings.join()).toContain("InsufficientFunds")
    const length = Metric.value(
      Metric.tagged(
        Metric.gauge("web3_outbox_queue_length", { description: "Items of the Outbox that have no outcome" }),
        "chain",
        "31337"
      )
    )
    yield* eventually(length, ({ value }) => value === 4)

    yield* devnet.setBalance(b.address, 10n ** 25n)
    yield* Effect.provideService(gold.write.transfer(a.address, 90n), Account.Account, rig.c)
    expect(yield* Effect.forEach(["tokens", "ether", "dry"], ended)).toMatchObject(
      [a, b, b].map(({ address }) => ({ _tag: "Confirmed", from: address }))
    )
    expect([yield* balance(to), yield* gold.read.balanceOf(to)]).toEqual([10n ** 24n + 5n, 50n])
  })

  test("joins a send that the Journal has, under its account, even one that it lacks", sqliteUrl, function* (rig) {
    const { a, b, worker, balance } = rig
    const to = stranger()
    const receipt = yield* once(send({ to, value: 5n }), "old")
    expect(yield* Effect.flip(Outbox.enqueue("old", { to, value: 6n }))).toMatchObject({ fields: ["value"] })
    yield* Outbox.enqueue("old", { to, value: 5n })
    yield* Outbox.enqueue("late", { to, value: 9n })
    yield* once(send({ to, value: 1n }), "late")
    yield* worker([b])
    expect(yield* ended("old")).toMatchObject({ _tag: "Confirmed", from: a.address, hash: receipt.transactionHash })
    expect(yield* ended("late")).toMatchObject({ _tag: "Failed", reason: "KeyConflict" })
    expect(yield* balance(to)).toBe(6n)
  })

  test("moves or cancels a refused item only when its nonce is spent", sqliteUrl, function* (rig) {
    const { a, b, worker, devnet, proxy, balance } = rig
    const to = stranger()
    const refused = new Map<bigint, unknown>()
    const refusing = yield* proxy.intercept("eth_sendRawTransaction", (call) => {
      if (sent(call).value === 0n) return call.forward()
      refused.set(sent(call).value, call.params[0])
      return FaultProxy.error({ message: "insufficient funds for gas * price + value" })
    })
    const refuse = (key: string, value: bigint) =>
      Effect.gen(function* () {
        const running = yield* worker([a])
        yield* Outbox.enqueue(key, { to, value })
        yield* until(key, ({ waiting }) => waiting?.reason === "InsufficientFunds")
        yield* Fiber.interrupt(running)
      })
    yield* mining(rig)
    yield* refuse("cancelled", 1n)
    expect(yield* Outbox.cancel("cancelled")).toMatchObject({ value: { _tag: "Queued" } })
    const running = yield* worker([a])
    expect(yield* ended("cancelled")).toMatchObject({ _tag: "Cancelled" })
    yield* Fiber.interrupt(running)
    expect((yield* Effect.flip(devnet.request("eth_sendRawTransaction", [refused.get(1n)]))).message).toMatch(/too low/)

    // Another backend had it all along.
    yield* refuse("held", 2n)
    yield* refusing.remove
    const foreign = yield* worker([b])
    yield* until("held", ({ waiting }) => waiting?.reason === "NoAccount")
    yield* Effect.zipRight(Fiber.interrupt(foreign), devnet.request("eth_sendRawTransaction", [refused.get(2n)]))
    const last = yield* worker([b])
    expect(yield* ended("held")).toMatchObject({ _tag: "Confirmed", from: a.address })
    yield* Fiber.interrupt(last)

    const again = yield* proxy.intercept("eth_sendRawTransaction", () =>
      FaultProxy.error({ message: "insufficient funds" })
    )
    yield* refuse("moved", 10n ** 18n)
    yield* Effect.all([again.remove, devnet.setBalance(a.address, 10n ** 17n), worker([a, b])])
    expect(yield* ended("moved")).toMatchObject({ _tag: "Confirmed", from: b.address })
    expect(yield* balance(to)).toBe(10n ** 18n + 2n)
  })

  test("gives an account that is stuck no more than its pool takes", sqliteUrl, function* (rig) {
    const { a, b, worker } = rig
    const to = stranger()
    const signedByA = new Set<unknown>()
    const { signer } = a as any
    const signTransaction = (tx: any) => Effect.tap(signer.signTransaction(tx), (raw) => signedByA.add(raw))
    yield* rig.proxy.intercept("eth_sendRawTransaction", (call) =>
      signedByA.has(call.params[0]) ? Effect.succeed(`0x${"00".repeat(32)}`) : call.forward()
    )
    for (const key of keys(12)) yield* Outbox.enqueue(key, { to, value: 1n })
    yield* worker([{ ...a, signer: { ...signer, signTransaction } }, b], { poolLimit: 2 })
    const statuses = Effect.delay(Effect.forEach(keys(12), statusOf), 30)
    const all: Array<any> = yield* eventually(
      statuses,
      (all) => all.filter(({ _tag }) => _tag === "Confirmed").length >= 10
    )
    expect(all.filter(({ _tag }) => _tag !== "Confirmed")).toMatchObject(
      Array(2).fill({ _tag: "Pending", from: a.address })
    )
  })

  test(
    "waits for ten confirmations, and answers a deeper reorg with the same bytes",
    sqliteUrl,
    function* (rig) {
      const { a, worker, devnet, balance, warnings } = rig
      const to = stranger()
      yield* Effect.zipRight(Outbox.enqueue("a", { to, value: 1n }), worker([a], { confirmations: undefined }))
      yield* eventually(rig.mined, (count) => count === 1)
      yield* devnet.mine(9)
      yield* rig.proxy.resetCounts
      yield* eventually(rig.proxy.count("eth_getBlockByNumber"), (count) => count > 5)
      expect(yield* statusOf("a")).toMatchObject({ _tag: "Pending" })
      yield* devnet.mine(1)
      const outcome = yield* ended("a")
      yield* devnet.reorg(11)
      yield* eventually(balance(to), (wei) => wei === 1n)
      expect(yield* rig.receipt(outcome.hash)).toMatchObject({ status: "0x1" })
      expect(yield* statusOf("a")).toEqual(outcome)
      expect(warnings.join()).toContain("deeper than the confirmations")
    },
    { slotsPerEpoch: 32 }
  )

  test("says what is wrong with its accounts or its chain", sqliteUrl, function* ({ a }) {
    const refusal = (options: any) => quiet(Effect.flip(Outbox.run(options)))
    for (const accounts of [[], [a, a], [a.address]])
      expect(yield* refusal({ accounts })).toMatchObject({ field: "accounts" })
    expect(yield* refusal({ accounts: [a], lease: 0 })).toMatchObject({ field: "lease" })
    expect(yield* Effect.provide(refusal({ accounts: [a] }), Outbox.layer({ chainId: 1 }))).toMatchObject({
      field: "chainId"
    })
  })
})

describe.runIf(hasPostgres())("an Outbox in PostgreSQL", () => {
  test("gives a consumer an outcome that commits after later ones", postgresUrl, function* ({ sql }) {
    for (const key of keys(2)) yield* Outbox.enqueue(key, { to: stranger() })
    const book = yield* ledger()
    yield* Effect.forkScoped(Outbox.consume("ledger", book.write))
    const [begun, seen] = [yield* Deferred.make<void>(), yield* Deferred.make<void>()]
    const slow = Effect.all([Outbox.cancel("k0"), Deferred.succeed(begun, undefined), Deferred.await(seen)])
    yield* Effect.forkScoped(sql.withTransaction(slow))
    yield* Effect.all([Deferred.await(begun), Outbox.cancel("k1"), book.has(1), Deferred.succeed(seen, undefined)])
    expect(yield* book.has(2)).toMatchObject([{ key: "k1" }, { key: "k0" }])
  })

  it.scopedLive("goes on through restarts of a database whose default is SERIALIZABLE", () =>
    Effect.gen(function* () {
      const url = yield* postgresUrl
      const strict = `ALTER DATABASE ${new URL(url).pathname.slice(1)} SET default_transaction_isolation = serializable`
      yield* Effect.provide(
        Effect.flatMap(SqlClient, (sql) => sql.unsafe(strict)),
        outboxAt(url)
      )
      const relay = yield* relayTo(url)
      const { a, b, worker, balance, context } = yield* outboxRig(Effect.succeed(relay.url))
      const to = stranger()
      yield* Effect.gen(function* () {
        const book = yield* ledger()
        const write = (outcomes: ReadonlyArray<Outbox.Outcome>) =>
          Effect.flatMap(ledger(), ({ write }) => write(outcomes))
        for (const key of keys(12)) yield* Outbox.enqueue(key, { to, value: 1n })
        const consumer = yield* Effect.forkScoped(quiet(Effect.provide(Outbox.consume("ledger", write), context)))
        for (const [index, text] of ["SET owner = $1", "waiting = NULL", "INSERT INTO ledger"].entries()) {
          relay.restartAfter(text)
          if (index === 0) yield* Effect.all([worker([a, b], { poolLimit: 2 }), worker([a, b], { poolLimit: 2 })])
          yield* eventually(Effect.sync(relay.restarts), (count) => count > index)
        }
        const rows = yield* Effect.raceFirst(book.has(12), Fiber.join(consumer))
        expect([rows.length, new Set(rows.map(({ key }) => key)).size, yield* balance(to)]).toEqual([12, 12, 12n])
      }).pipe(Effect.provide(outboxAt(url)))
    })
  )
})

test("a restored backup pays nothing twice, by the steps in docs/production.md", sqliteUrl, function* (rig) {
  const { a, worker, devnet, balance, pooled, sql } = rig
  const to = stranger()
  const backup = yield* sqliteUrl
  yield* devnet.setAutomine(false)
  const running = yield* worker([a])
  yield* Outbox.enqueue("pending", { to, value: 1n }, { group: "g" })
  yield* Outbox.enqueue("queued", { to, value: 10n }, { group: "g" })
  yield* pooled(1)
  yield* sql`VACUUM INTO ${backup.slice("file:".length)}`
  yield* mining(rig)
  yield* Outbox.enqueue("later", { to, value: 100n })
  yield* Effect.forEach(["queued", "later"], ended)
  yield* Fiber.interrupt(running)

  yield* Effect.gen(function* () {
    expect(yield* statusOf("queued")).toMatchObject({ _tag: "Queued" })
    expect(yield* Outbox.cancel("queued")).toMatchObject({ value: { _tag: "Cancelled" } })
    yield* Outbox.run({ accounts: [a] }).pipe(
      withParam({ confirmations: 0 }),
      Effect.provide(Provider.layer({ url: devnet.url, pollInterval: "30 millis" })),
      Effect.forkScoped
    )
    yield* Outbox.enqueue("new", { to, value: 1000n })
    expect(yield* Effect.forEach(["pending", "new"], ended)).toMatchObject([
      { _tag: "Confirmed" },
      { _tag: "Confirmed" }
    ])
    expect(yield* balance(to)).toBe(1111n)
    expect(yield* devnet.request("eth_getTransactionCount", [a.address, "pending"])).toBe("0x4")
  }).pipe(Effect.scoped, Effect.provide(outboxAt(backup)))
})
