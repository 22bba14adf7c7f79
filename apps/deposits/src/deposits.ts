// Takes customers' ether at addresses of their own. Only `sweep` needs the keys.
import { SqlClient } from "@effect/sql/SqlClient"
import { Effect, type Redacted } from "effect"
import { Account, type Address, once, Send, Transfers, Watchlist } from "effect-web3"
import { Indexer } from "effect-web3/sql"

const customers = Watchlist.named("customers")

export const createTables = Effect.gen(function* () {
  const sql = yield* SqlClient
  yield* sql`CREATE TABLE IF NOT EXISTS customers (id INTEGER PRIMARY KEY, address TEXT NOT NULL UNIQUE)`
  yield* sql`CREATE TABLE IF NOT EXISTS deposits (
    id TEXT PRIMARY KEY, customer INTEGER NOT NULL, amount TEXT NOT NULL, block BIGINT NOT NULL)`
  yield* sql`CREATE TABLE IF NOT EXISTS swept (deposit TEXT PRIMARY KEY)`
})

/** A customer's address. It is watched before anyone can know it. */
export const addressOf = (xpub: string, id: number) =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    const address = yield* Account.addressAt(xpub, id)
    yield* sql`INSERT INTO customers VALUES (${id}, ${address}) ON CONFLICT DO NOTHING`
    yield* Watchlist.add(customers, address)
    return address
  })

/** Credits each deposit once it has its confirmations, also one that a contract has sent. It never ends. */
export const credit = (confirmations: number, fromBlock: bigint) =>
  Effect.flatMap(SqlClient, (sql) =>
    Indexer.run(
      "deposits",
      Transfers.stream({ to: customers, tokens: [], native: true, confirmations, fromBlock }),
      { tables: ["deposits"] },
      (transfers) =>
        Effect.forEach(
          transfers,
          ({ blockNumber, id, to, value }) =>
            sql`INSERT INTO deposits SELECT ${id}, id, ${String(value)}, ${blockNumber} FROM customers WHERE address = ${to}`
        )
    )
  )

/** Moves to the treasury what has been credited since the last time. A deposit's id is the key, so a crash repeats nothing. */
export const sweep = (phrase: Redacted.Redacted, treasury: Address) =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    const due = yield* sql<{ id: string; customer: number }>`SELECT id, customer FROM deposits
      WHERE id NOT IN (SELECT deposit FROM swept) ORDER BY block`
    for (const { customer, id } of due) {
      yield* Send.sweep(treasury).pipe(
        once(`sweep:${id}`),
        Effect.provideServiceEffect(Account.Account, Account.fromMnemonic(phrase, { index: customer })),
        // An earlier sweep has taken it along, or it is less than the fee and goes with the next.
        Effect.catchIf(
          (error) => error._tag === "Rejected" && error.kind === "InsufficientFunds",
          () => Effect.void
        )
      )
      yield* sql`INSERT INTO swept VALUES (${id}) ON CONFLICT DO NOTHING`
    }
  })
