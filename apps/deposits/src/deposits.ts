// Takes customers' ether at addresses of their own. Only `sweep` needs the keys.
import { SqlClient } from "@effect/sql/SqlClient"
import { Data, Effect, type Redacted } from "effect"
import { Account, type Address, once, Send, Transfers, Watchlist } from "effect-web3"
import { Indexer } from "effect-web3/sql"

class WrongKeys extends Data.TaggedError("WrongKeys")<{ readonly message: string }> {}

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
    const rows = yield* sql`INSERT INTO customers VALUES (${id}, ${address})
      ON CONFLICT (id) DO UPDATE SET id = excluded.id WHERE customers.address = excluded.address RETURNING id`
    if (rows.length === 0) return yield* new WrongKeys({ message: `Customer ${id} has an address of another xpub` })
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
    // SQLite takes the other columns from the row with the greatest block.
    const due = yield* sql<{
      id: string
      customer: number
      address: Address
    }>`SELECT deposits.id, customer, address, max(block)
      FROM deposits JOIN customers ON customers.id = customer
      WHERE deposits.id NOT IN (SELECT deposit FROM swept) GROUP BY customer`
    for (const { address, customer, id } of due) {
      const account = yield* Account.fromMnemonic(phrase, { index: customer })
      if (account.address !== address) return yield* new WrongKeys({ message: "This phrase is not that of the xpub" })
      const markAsSwept = sql`INSERT INTO swept SELECT id FROM deposits
        WHERE customer = ${customer} AND block <= (SELECT block FROM deposits WHERE id = ${id}) ON CONFLICT DO NOTHING`
      yield* Send.sweep(treasury).pipe(
        once(`sweep:${id}`),
        Effect.provideService(Account.Account, account),
        Effect.zipRight(markAsSwept),
        // It stays due: fees may fall, or the node may be behind.
        Effect.catchTag("Rejected", ({ message }) => Effect.logWarning(`Customer ${customer} is not swept: ${message}`))
      )
    }
  })
