// The job of apps/deposits: a customer's deposit is credited once, and swept to the treasury.
import { Console, Effect, Redacted } from "effect"
import { SqlClient } from "effect/sql/SqlClient"
import { Account, Eth, once, Send, send, Transfers, Units, Watchlist, withAccount } from "effect-web3"
import { Indexer, SqlCheckpoints, SqlJournal } from "effect-web3/sql"
import { chainAndDatabase, firstRow } from "./chain.js"

const phrase = Redacted.make("test test test test test test test test test test test junk")
const customers = Watchlist.named("customers")
const treasury = "0x00000000000000000000000000000000000a11ce"

const main = Effect.gen(function* () {
  const sql = yield* SqlClient
  yield* sql`CREATE TABLE IF NOT EXISTS deposits (id TEXT PRIMARY KEY, amount TEXT NOT NULL)`
  const customer = yield* Account.fromMnemonic(phrase, { index: 100 })
  yield* Watchlist.add(customers, customer.address)
  yield* send({ to: customer.address, value: Units.ether("2") })

  const source = Transfers.stream({ to: customers, tokens: [], native: true, confirmations: 1, fromBlock: 0n })
  const credit = Indexer.run("deposits", source, { tables: ["deposits"] }, (transfers) =>
    Effect.forEach(transfers, ({ id, value }) => sql`INSERT INTO deposits VALUES (${id}, ${String(value)})`)
  )
  const deposit = yield* Effect.raceFirst(credit, firstRow(sql<{ id: string; amount: string }>`SELECT * FROM deposits`))

  yield* Send.sweep(treasury).pipe(once(`sweep:${deposit?.id}`), withAccount(customer))
  const isSwept = (yield* Eth.getBalance(treasury)) > Units.ether("1.99")
  yield* Console.log(`Credited ${deposit?.amount} wei, and swept: ${isSwept}`)
})

await Effect.runPromise(
  main.pipe(Effect.provide([SqlCheckpoints.layer, SqlJournal.layer]), Effect.provide(chainAndDatabase("deposits")))
)
