// The same job as tools/ponder/src/index.ts, written as docs/indexing.md advises.
import { SqlClient } from "@effect/sql/SqlClient"
import { PgClient } from "@effect/sql-pg"
import { Array as Arr, Config, Effect } from "effect"
import { Address, Contract, Erc20, Provider } from "effect-web3"
import { Indexer } from "effect-web3/sql"

await Effect.gen(function* () {
  const sql = yield* SqlClient
  yield* sql`CREATE TABLE balances (holder TEXT PRIMARY KEY, balance NUMERIC NOT NULL)`
  yield* sql`CREATE TABLE transfers (
    id TEXT PRIMARY KEY, sender TEXT NOT NULL, recipient TEXT NOT NULL, amount NUMERIC NOT NULL, time NUMERIC NOT NULL)`
  const token = Contract.make(Erc20.abi, yield* Address.config("TOKEN"))
  const source = token.events.Transfer({}, { fromBlock: 0n, include: ["timestamp"] })

  yield* Indexer.run("token", source, { tables: ["balances", "transfers"] }, (events) =>
    Effect.forEach(Arr.chunksOf(events, 1000), (some) => {
      const changes = new Map()
      const transfers = some.map(({ args: { from, to, value }, log, timestamp }) => {
        changes.set(from, (changes.get(from) ?? 0n) - value)
        changes.set(to, (changes.get(to) ?? 0n) + value)
        return { id: `${log.blockNumber}-${log.logIndex}`, sender: from, recipient: to, amount: value, time: timestamp }
      })
      return Effect.zipRight(
        sql`INSERT INTO transfers ${sql.insert(transfers)}`,
        sql`INSERT INTO balances ${sql.insert([...changes].map(([holder, balance]) => ({ holder, balance })))}
          ON CONFLICT (holder) DO UPDATE SET balance = balances.balance + excluded.balance`
      )
    })
  )
}).pipe(
  Effect.provide([Provider.layerConfig, PgClient.layerConfig({ url: Config.redacted("DATABASE_URL") })]),
  Effect.runPromise
)
