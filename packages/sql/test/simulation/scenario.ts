// One seed: replicas that work an Outbox through the sender's world, and what must be true of the chain afterwards.
import assert from "node:assert/strict"
import { SqlClient } from "@effect/sql/SqlClient"
import type { Account } from "@effect-web3/account"
import type { Address } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { Outbox } from "@effect-web3/sql"
import { withParam } from "@effect-web3/transaction"
import { Cause, Effect, Exit, Layer, Option, Schedule, Scope, TestClock } from "effect"
import { priceOf } from "../../../send/test/simulation/backend.js"
import { maxReorg, revertingValue } from "../../../send/test/simulation/chain.js"
import { checkOf } from "../../../send/test/simulation/check.js"
import { sender, type World } from "../../../send/test/simulation/world.js"
import { makeDatabase } from "./database.js"

const recipient = `0x${"bb".repeat(20)}` as const
const addresses: ReadonlyArray<Address> = [sender, `0x${"cc".repeat(20)}`, `0x${"dd".repeat(20)}`]
const blockTime = 2000
const faultyBlocks = 16
const blocksToRecover = 200

const simulate = (world: World) =>
  Effect.gen(function* () {
    const { chain } = world
    const database = yield* makeDatabase(world)
    const outboxOn = (sql: SqlClient) =>
      Layer.build(Layer.provideMerge(Outbox.layer({ chainId: 1, pollInterval: 1000 }), Layer.succeed(SqlClient, sql)))
    const sql = yield* database.steady
    const steadily = Effect.provide(yield* outboxOn(sql))
    yield* sql`CREATE TABLE ledger (key TEXT, tag TEXT)`

    const accounts = addresses
      .slice(0, 1 + world.below(3))
      .map((address) => ({ address, signer: world.signerOf(address) }) as Account.Account)
    // Values repeat, so that items of equal content meet.
    const items = Array.from({ length: 3 + world.below(5) }, (_, index) => ({
      key: `item-${index}`,
      value: world.pick([1n, 1n, 2n, revertingValue, BigInt(20 + index)]),
      from: world.below(5) === 0 ? world.pick(accounts).address : undefined,
      group: world.below(4) === 0 ? "group" : undefined,
      queuedAt: world.pick([0, 0, world.below(faultyBlocks)]),
      cancelledAt: world.below(4) === 0 ? world.below(faultyBlocks) : undefined
    })).sort((a, b) => a.queuedAt - b.queuedAt)

    const clock = world.clock(yield* Effect.clock)
    const defects: Array<string> = []
    // The first replica has every key, and the others may lack some.
    const boot = (index: number) =>
      Effect.gen(function* () {
        const scope = yield* Scope.make()
        const own = index === 0 ? accounts : accounts.slice(world.below(accounts.length))
        // A short lease runs out under a replica that lives.
        const lease = world.pick([1500, 6000])
        const replica = Effect.gen(function* () {
          const provider = yield* Provider.fromTransport(world.transport, { retry: false, pollInterval: 1000 })
          const client = yield* database.shaky
          const context = yield* Effect.retry(outboxOn(client), Schedule.spaced(500))
          const book = Outbox.consume("ledger", (outcomes) =>
            Effect.forEach(outcomes, ({ key, _tag }) => client`INSERT INTO ledger VALUES (${key}, ${_tag})`)
          )
          const work = withParam(Outbox.run({ accounts: own, lease }), {
            confirmations: maxReorg,
            bumpAfter: 6000,
            poolLimit: 4
          })
          yield* Effect.all([work, book], { concurrency: 2 }).pipe(
            Effect.provide(context),
            Effect.provideService(Provider.Provider, provider)
          )
        })
        const onCause = (cause: Cause.Cause<unknown>) =>
          Effect.sync(() => Cause.isInterruptedOnly(cause) || defects.push(Cause.pretty(cause)))
        yield* Effect.forkIn(replica.pipe(Effect.scoped, Effect.withClock(clock), Effect.catchAllCause(onCause)), scope)
        // Its last statements may be slow, and the clock must go on meanwhile.
        return Effect.forkDaemon(Scope.close(scope, Exit.void))
      })
    const kills = yield* Effect.forEach([0, 1, 2].slice(0, 1 + world.below(3)), boot)
    yield* Effect.addFinalizer(() => Effect.zipRight(Effect.all(kills), TestClock.adjust(3000)))

    for (let block = 0; block < faultyBlocks; block++) {
      for (const { key, value, queuedAt, from, group } of items) {
        if (queuedAt === block) yield* steadily(Outbox.enqueue(key, { to: recipient, value }, { from, group }))
      }
      const moment = world.below(blockTime)
      yield* TestClock.adjust(moment)
      for (const { key } of items.filter(({ cancelledAt }) => cancelledAt === block)) {
        world.trace.push(`${key} is cancelled: ${Option.getOrUndefined(yield* steadily(Outbox.cancel(key)))?._tag}`)
      }
      const victim = world.below(kills.length)
      if (world.fault(12)) {
        world.trace.push(`replica ${victim} is killed`)
        yield* kills[victim]!
        kills[victim] = yield* boot(victim)
      }
      yield* TestClock.adjust(blockTime - moment)
      world.tick()
    }

    world.isFaulty = false
    world.trace.push("the faults stop")
    const ledger = sql<{ readonly key: string; readonly tag: string }>`SELECT * FROM ledger`
    const statuses = steadily(Effect.forEach(items, ({ key }) => Effect.map(Outbox.status(key), Option.getOrThrow)))
    const show = (value: unknown) =>
      JSON.stringify(value, (_, field) => (typeof field === "bigint" ? `${field}` : field))
    for (let block = 0, rest = 4; rest > 0; block++) {
      assert.deepEqual(defects, [])
      if ((yield* ledger).length >= items.length) rest--
      if (block > blocksToRecover)
        assert.fail(`an item is stuck: ${show((yield* statuses).filter((one) => !("fee" in one)))}`)
      yield* TestClock.adjust(blockTime)
      world.tick()
    }

    const outcomes = (yield* statuses).map((status, index) => ({
      item: items[index]!,
      status: status as Outbox.Outcome
    }))
    world.trace.push(...outcomes.map(show))
    assert.deepEqual(
      (yield* ledger).map(({ key, tag }) => `${key} ${tag}`).sort(),
      outcomes.map(({ item, status }) => `${item.key} ${status._tag}`).sort()
    )
    const paid = outcomes.filter(({ status }) => status._tag !== "Cancelled" && status.hash !== undefined)
    assert.deepEqual(
      chain.transactions.flatMap(({ to, hash }) => (to === recipient ? [hash] : [])).sort(),
      paid.map(({ status }) => status.hash).sort(),
      "the chain's payments are not those of the outcomes"
    )
    for (const { item, status } of outcomes) {
      if (status._tag === "Cancelled") assert(item.cancelledAt !== undefined, "an item was cancelled unasked")
      if (status._tag === "Confirmed") assert(item.value !== revertingValue, "a revert was confirmed")
      if (status._tag === "Failed") assert(item.value === revertingValue && status.hash, "a healthy item failed")
      if (status.hash === undefined) continue
      const block = chain.blocks[Number(status.blockNumber)]!
      const tx = block.transactions.find(({ hash }) => hash === status.hash)
      assert(tx, "an outcome is not in its block")
      assert.deepEqual(
        [status.from, item.from ?? tx.from, status.fee, status._tag === "Cancelled" ? 0n : item.value],
        [tx.from, tx.from, 21_000n * priceOf(block, tx), tx.value]
      )
    }
    const blocks = paid.flatMap(({ item, status }) => (item.group ? [Number(status.blockNumber)] : []))
    assert.deepEqual(
      blocks,
      [...new Set(blocks)].sort((a, b) => a - b),
      "a group is out of order"
    )
  })

export const check = checkOf(simulate)
