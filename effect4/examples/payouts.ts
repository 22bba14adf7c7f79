// The job of apps/payouts: a payout is queued in the transaction of its ledger entry, and paid once.
import { Console, Effect, Option, Schedule, Schema } from "effect"
import { SqlClient } from "effect/sql/SqlClient"
import { Account, Address, Eth, withParam } from "effect-web3"
import { Outbox } from "effect-web3/sql"
import { chainAndDatabase } from "./chain.js"

const Payout = Schema.Struct({ id: Schema.String, to: Address.Schema, amount: Schema.BigIntFromString })

const pay = Effect.fn(function* (body: unknown) {
  const { id, to, amount } = yield* Schema.decodeUnknownEffect(Payout)(body)
  const sql = yield* SqlClient
  yield* sql`INSERT INTO ledger VALUES (${id}) ON CONFLICT DO NOTHING`.pipe(
    Effect.andThen(Outbox.enqueue(id, { to, value: amount })),
    sql.withTransaction
  )
  yield* Effect.repeat(Outbox.status(id), {
    schedule: Schedule.spaced("100 millis"),
    until: Option.exists(({ _tag }) => _tag === "Confirmed")
  })
  return to
})

const main = Effect.gen(function* () {
  const sql = yield* SqlClient
  yield* sql`CREATE TABLE IF NOT EXISTS ledger (id TEXT PRIMARY KEY)`
  const body = { id: "invoice:42", to: "0x00000000000000000000000000000000000a11ce", amount: "5000" }
  const worker = withParam(Outbox.run({ accounts: [yield* Account.Account] }), { confirmations: 2 })
  const to = yield* Effect.raceFirst(Effect.andThen(pay(body), pay(body)), worker)
  yield* Console.log(`Alice has ${yield* Eth.getBalance(to)} wei`)
})

await Effect.runPromise(
  main.pipe(Effect.provide(Outbox.layer({ chainId: 31337 })), Effect.provide(chainAndDatabase("payouts")))
)
