// Three replicas on one PostgreSQL pay from five keys while all that can go wrong does. Run: npm run soak
import assert from "node:assert/strict"
import { exec } from "node:child_process"
import { promisify } from "node:util"
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { PgClient } from "@effect/sql-pg"
import { Console, Effect, Fiber, Layer, Logger, LogLevel, Option, Random, Redacted, Schedule } from "effect"
import { Account, type Address, Contract, Eth, Provider, Receipt, Send, Units } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { Outbox } from "effect-web3/sql"
import { runChild } from "~test/child"
import { postgresUrl } from "~test/databases"
import { Gold } from "../../quickstart/src/contracts/index.js"
import { counts, gatewayTo, mineBadly, tally } from "./faults.js"
import { startService } from "./service.js"

const total = Number(process.env.PAYOUTS ?? 10_000)
const recipients = Array.from(
  { length: 250 },
  (_, index): Address => `0x${(0xabc000 + index).toString(16).padStart(40, "0")}`
)
const payouts = Array.from({ length: total }, (_, index) => ({
  key: `soak-${index}`,
  to: recipients[index % recipients.length]!,
  amount: Units.gwei("100000") + BigInt(index),
  isToken: index % 3 === 0
}))

type Row = { key: string; tag: string; hash: string | null; payer: string | null; fee: string }

const sum = (amounts: ReadonlyArray<bigint>) => amounts.reduce((a, b) => a + b, 0n)

const insisting = <A, E, R>(effect: Effect.Effect<A, E, R>) => Effect.retry(effect, Schedule.spaced("300 millis"))

const ledgerLength = insisting(
  Effect.flatMap(PgClient.PgClient, (sql) =>
    Effect.map(sql`SELECT count(*) FROM ledger`, ([row]) => Number(row!.count))
  )
)

const ledgerReaches = (length: number) =>
  Effect.repeat(Effect.delay(ledgerLength, "1 second"), { until: (now) => now >= length })

/** Cancels a payout that is queued or out: through the Outbox, or by its key as the `sends` command does. */
const cancelOne = (accounts: ReadonlyArray<Account.Account>, asked: Set<string>) =>
  Effect.gen(function* () {
    const sql = yield* PgClient.PgClient
    const route = yield* Random.choice(["any", "begun", "begun"])
    const [row] =
      yield* sql<Row>`SELECT key FROM effect_web3_outbox WHERE outcome IS NULL AND route = ${route} ORDER BY seq DESC LIMIT 1`
    if (row === undefined) return
    asked.add(row.key)
    const status = Option.getOrThrow(yield* Outbox.status(row.key))
    if (status._tag !== "Pending" || (yield* Random.nextBoolean)) return yield* Outbox.cancel(row.key)
    yield* Effect.provideService(
      Send.cancel(row.key),
      Account.Account,
      accounts.find(({ address }) => address === status.from)!
    )
  }).pipe(Effect.timeout("10 seconds"), Effect.ignore)

/** Compares the ledger with every transaction since a block, and with every balance. */
const compare = (
  gold: Effect.Effect.Success<ReturnType<typeof deploy>>,
  start: { block: bigint; balances: ReadonlyMap<Address, bigint> },
  asked: ReadonlySet<string>
) =>
  Effect.gen(function* () {
    const rows = yield* (yield* PgClient.PgClient)<Row>`SELECT * FROM ledger`
    const byKey = new Map(rows.map((row) => [row.key, row]))
    assert.deepEqual([rows.length, byKey.size], [total, total], "the ledger has each payout once")
    const receipts = new Map<string, Receipt>()
    for (let block = yield* Eth.blockNumber; block > start.block; block--) {
      for (const receipt of Option.getOrThrow(yield* Eth.getBlockReceipts(block)))
        receipts.set(receipt.transactionHash, receipt)
    }
    const booked = payouts.map((payout) => ({ ...payout, row: byKey.get(`payout:${payout.key}`)! }))
    for (const { row, to, isToken } of booked) {
      assert(row.tag === "Confirmed" || (row.tag === "Cancelled" && asked.has(row.key)), `${row.key} is ${row.tag}`)
      if (row.hash === null && row.tag === "Cancelled" && row.fee === "0") continue
      const receipt = receipts.get(row.hash!)
      assert(receipt && receipts.delete(row.hash!), `${row.key} has no transaction of its own`)
      assert.deepEqual(
        [receipt.status, receipt.from, receipt.to, receipt.gasUsed * receipt.effectiveGasPrice!],
        ["success", row.payer, row.tag === "Cancelled" ? row.payer : isToken ? gold.address : to, BigInt(row.fee)]
      )
    }
    const fillers = [...receipts.values()]
    assert(
      fillers.every(({ from, to }) => from === to),
      "a payment is in no row of the ledger"
    )

    const paid = booked.filter(({ row }) => row.tag === "Confirmed")
    const amountOf = (test: (payout: (typeof paid)[number]) => boolean) =>
      sum(paid.filter(test).map(({ amount }) => amount))
    for (const to of recipients) {
      const owed = [false, true].map((isToken) => amountOf((payout) => payout.to === to && payout.isToken === isToken))
      assert.deepEqual([yield* Eth.getBalance(to), yield* gold.read.balanceOf(to)], owed, `the balances of ${to}`)
    }
    for (const [address, before] of start.balances) {
      const spent = sum([
        amountOf(({ row, isToken }) => row.payer === address && !isToken),
        ...rows.filter(({ payer }) => payer === address).map(({ fee }) => BigInt(fee)),
        ...fillers.filter(({ from }) => from === address).map((receipt) => Receipt.fee(receipt))
      ])
      assert.equal(before - (yield* Eth.getBalance(address)), spent, `the balance of ${address}`)
    }
    return {
      paid: paid.length,
      "paid by each key": [...start.balances.keys()]
        .map((key) => paid.filter(({ row }) => row.payer === key).length)
        .join(", "),
      "asked to cancel": asked.size,
      "cancelled unsent": rows.filter(({ hash }) => hash === null).length,
      "cancelled on the chain": rows.filter(({ tag, hash }) => tag === "Cancelled" && hash !== null).length,
      "empty transfers of no payout": fillers.length
    }
  })

const deploy = () => Contract.deploy(Gold, [Units.ether("100")])

const soak = Effect.fnUntraced(function* (devnet: Devnet.Devnet, databaseUrl: string) {
  const keys = devnet.accounts.slice(0, 5).map(({ privateKey }) => privateKey)
  const accounts = yield* Effect.forEach(keys, Account.fromPrivateKey)
  const gold = yield* deploy()
  for (const { address } of accounts.slice(1)) yield* gold.write.transfer(address, Units.ether("20"))
  // It is enough for about a quarter of its share.
  const dry = accounts[4]!.address
  yield* devnet.setBalance(dry, (Units.gwei("100000") * BigInt(total)) / 15n)
  yield* Effect.zipRight(devnet.setAutomine(false), devnet.mine(3))
  const balances = new Map<Address, bigint>()
  for (const { address } of accounts) balances.set(address, yield* Eth.getBalance(address))
  const start = { block: yield* Eth.blockNumber, balances }
  yield* (yield* PgClient.PgClient)`CREATE TABLE ledger (key TEXT, tag TEXT, hash TEXT, payer TEXT, fee NUMERIC)`
  // Only the server crashes here, and not the machine.
  yield* Effect.flatMap(PgClient.PgClient, (sql) =>
    Effect.all([sql`ALTER SYSTEM SET fsync = off`, sql`SELECT pg_reload_conf()`])
  )
  const mining = yield* Effect.forkScoped(mineBadly(devnet))

  const env = {
    ETH_RPC_URL: yield* gatewayTo(devnet),
    ETH_PRIVATE_KEY: keys[0]!,
    MORE_PRIVATE_KEYS: keys.slice(1).join(),
    DATABASE_URL: databaseUrl,
    POLL_INTERVAL: "1 second",
    BUMP_AFTER: "12 seconds",
    WAIT: "0 millis",
    NODE_OPTIONS: "--max-semi-space-size=64"
  }
  const startReplica = insisting(startService(env))
  const startLedger = runChild(new URL("ledger.ts", import.meta.url), env)
  const replicas = yield* Effect.replicateEffect(startReplica, 3, { concurrency: 3 })
  let ledger = yield* startLedger
  const killReplica = Effect.gen(function* () {
    const victim = yield* Random.nextIntBetween(0, replicas.length)
    const { signal, output } = yield* replicas[victim]!.kill
    if (signal !== "SIGKILL")
      yield* Effect.zipRight(tally("replicas that ended by themselves"), Console.log(output.slice(-2000)))
    yield* tally("replicas killed")
    replicas[victim] = yield* startReplica
  })
  const killLedger = Effect.gen(function* () {
    yield* Effect.zipRight(ledger.kill, tally("consumers killed"))
    ledger = yield* startLedger
  })
  const crash = Effect.promise(() => promisify(exec)(process.env.TEST_DATABASE_CRASH!))
  const asked = new Set<string>()
  const upsets = yield* Effect.forkScoped(
    Effect.all(
      [
        Effect.forever(Effect.delay(killReplica, "1 minute")),
        Effect.forever(Effect.delay(killLedger, "3 minutes")),
        Effect.forever(Effect.delay(cancelOne(accounts, asked), "5 seconds")),
        Effect.forEach([1, 2], (third) =>
          Effect.all([ledgerReaches((total * third) / 3), crash, tally("database crashes")])
        ),
        Effect.forever(
          Effect.delay(
            Effect.flatMap(ledgerLength, (length) => Console.log(`${length} booked`)),
            "20 seconds"
          )
        )
      ],
      { concurrency: "unbounded" }
    )
  )

  const post = ({ key, to, amount, isToken }: (typeof payouts)[number]) =>
    Effect.flatMap(Random.nextIntBetween(0, replicas.length), (index) =>
      replicas[index]!.pay(key, { to, amount: `${amount}`, token: isToken ? gold.address : undefined })
    ).pipe(
      Effect.filterOrFail(({ status }) => ["pending", "paid", "replaced"].includes(status)),
      Effect.tapError(() => tally("requests repeated")),
      insisting
    )
  // Every fifth key goes to two replicas at once, as from a client that retries too eagerly.
  const postAll = Effect.forEach(
    payouts,
    (one, index) => Effect.replicateEffect(post(one), index % 5 ? 1 : 2, { concurrency: 2 }),
    {
      concurrency: 24,
      discard: true
    }
  )
  // The dry key may hold up what it has signed, and nothing else. It gets funds only when that is all that is left.
  const refill = Effect.gen(function* () {
    const open = (yield* PgClient.PgClient)`SELECT sends.lane FROM effect_web3_outbox
      LEFT JOIN effect_web3_sends AS sends ON sends.id = 'key:' || key WHERE outcome IS NULL`
    const left = yield* Effect.repeat(Effect.delay(insisting(open), "1 second"), {
      until: (rows) => rows.every(({ lane }) => lane === `31337:${dry}`)
    })
    yield* Effect.zipRight(Fiber.interrupt(mining), devnet.mine(1))
    const wei = yield* Eth.getBalance(dry)
    balances.set(dry, balances.get(dry)! + Units.ether("1"))
    yield* Effect.all([devnet.setBalance(dry, wei + Units.ether("1")), devnet.setBlockTime("1 second")])
    return { "left to the dry key, in gwei": Number(wei / Units.gwei("1")), "held up by it": left.length }
  })
  const [took, ofDryKey] = yield* Effect.zipRight(postAll, refill).pipe(
    Effect.zipLeft(ledgerReaches(total)),
    Effect.timeout("60 minutes"),
    Effect.timed
  )
  yield* Effect.all([
    Fiber.interrupt(upsets),
    Effect.forEach(replicas, ({ kill }) => kill),
    devnet.setBlockTime(0),
    devnet.mine(1)
  ])
  yield* Console.table({ payouts: total, took: String(took), ...counts, ...ofDryKey })
  yield* Console.table(yield* compare(gold, start, asked))
  assert.equal(counts["replicas that ended by themselves"], undefined)
})

const main = Effect.gen(function* () {
  const [devnet, url] = [yield* Devnet.make({ slotsPerEpoch: 4 }), yield* postgresUrl]
  yield* Effect.provide(soak(devnet, url), [
    Layer.provideMerge(Outbox.layer({ chainId: 31337 }), PgClient.layer({ url: Redacted.make(url) })),
    Provider.layer({ url: devnet.url, pollInterval: "1 second" }),
    Account.layerPrivateKey(devnet.accounts[0].privateKey)
  ])
})

NodeRuntime.runMain(Logger.withMinimumLogLevel(Effect.scoped(main), LogLevel.Error))
