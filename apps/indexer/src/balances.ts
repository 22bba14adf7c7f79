import { SqlClient } from "@effect/sql/SqlClient"
import { Effect } from "effect"
import { Address, Checkpoints, Contract, Erc20 } from "effect-web3"

/** Keeps the table `balances` equal to the token's own, through reorgs, outages and crashes. It never ends. */
export const keepBalances = (token: Address, fromBlock: bigint) =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    // So that other processes can read while this one writes. A reader still locks the file as it opens and closes it.
    const share = () => Effect.andThen(sql`PRAGMA busy_timeout = 5000`, sql`PRAGMA journal_mode = WAL`)
    yield* sql.onDialectOrElse({ sqlite: share, orElse: () => Effect.void })
    // As text, since SQLite has no integer of 256 bits.
    yield* sql`CREATE TABLE IF NOT EXISTS balances (
      token TEXT NOT NULL, holder TEXT NOT NULL, balance TEXT NOT NULL, PRIMARY KEY (token, holder))`

    const credit = Effect.fnUntraced(function* (holder: Address, amount: bigint) {
      if (holder === Address.zero) return
      const [row] = yield* sql<{
        balance: string
      }>`SELECT balance FROM balances WHERE token = ${token} AND holder = ${holder}`
      yield* sql`INSERT INTO balances VALUES (${token}, ${holder}, ${String(BigInt(row?.balance ?? 0) + amount)})
        ON CONFLICT (token, holder) DO UPDATE SET balance = excluded.balance`
    })

    const transfers = Contract.make(Erc20.abi, token).events.Transfer({}, { fromBlock })

    // These writes commit with the checkpoint, so each event counts exactly once.
    yield* Checkpoints.consume(`balances:${token}`, transfers, (events) =>
      Effect.forEach(events, ({ _tag, args }) => {
        const amount = _tag === "Added" ? args.value : -args.value
        return Effect.andThen(credit(args.from, -amount), credit(args.to, amount))
      })
    )
  })
