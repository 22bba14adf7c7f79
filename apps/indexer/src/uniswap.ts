import { SqlClient } from "@effect/sql/SqlClient"
import { Effect } from "effect"
import { type Address, Contract, Source, Watchlist } from "effect-web3"
import { Indexer } from "effect-web3/sql"

const factoryAbi = [
  "event PoolCreated(address indexed token0, address indexed token1, uint24 indexed fee, int24 tickSpacing, address pool)"
] as const

const poolAbi = [
  "event Initialize(uint160 sqrtPriceX96, int24 tick)",
  "event Swap(address indexed sender, address indexed recipient, int256 amount0, int256 amount1, uint160 sqrtPriceX96, uint128 liquidity, int24 tick)"
] as const

/** Keeps the tables `pools` and `swaps` of a Uniswap v3 factory, through reorgs, outages and crashes. It never ends. */
export const indexUniswap = (factory: Address, fromBlock: bigint) =>
  Effect.gen(function* () {
    const sql = yield* SqlClient
    // So that other processes can read while this one writes. A reader still locks the file as it opens and closes it.
    const share = () => Effect.andThen(sql`PRAGMA busy_timeout = 5000`, sql`PRAGMA journal_mode = WAL`)
    yield* sql.onDialectOrElse({ sqlite: share, orElse: () => Effect.void })
    // Amounts are text, since SQLite has no integer of 256 bits.
    yield* sql`CREATE TABLE IF NOT EXISTS pools (address TEXT PRIMARY KEY, token0 TEXT NOT NULL, token1 TEXT NOT NULL,
      fee INTEGER NOT NULL, price TEXT, tick INTEGER, swaps INTEGER NOT NULL DEFAULT 0)`
    yield* sql`CREATE TABLE IF NOT EXISTS swaps (block BIGINT, position INTEGER, time BIGINT NOT NULL,
      pool TEXT NOT NULL REFERENCES pools, recipient TEXT NOT NULL, amount0 TEXT NOT NULL, amount1 TEXT NOT NULL,
      PRIMARY KEY (block, position))`

    const created = Contract.make(factoryAbi, factory).events.PoolCreated({}, { fromBlock })
    const pools = Watchlist.fromEvents(created, ({ args }) => args.pool)
    const source = Source.merge(
      created,
      Contract.events(poolAbi, { address: pools, fromBlock, include: ["timestamp"] })
    )

    yield* Indexer.run("uniswap", source, { tables: ["pools", "swaps"] }, (events) =>
      Effect.forEach(
        events,
        Effect.fnUntraced(function* (event) {
          if (event.name === "PoolCreated") {
            const { fee, pool, token0, token1 } = event.args
            return yield* sql`INSERT INTO pools ${sql.insert({ address: pool, token0, token1, fee })}`
          }
          const { address, blockNumber, logIndex } = event.log
          yield* sql`UPDATE pools SET price = ${String(event.args.sqrtPriceX96)}, tick = ${event.args.tick},
            swaps = swaps + ${event.name === "Swap" ? 1 : 0} WHERE address = ${address}`
          if (event.name !== "Swap") return
          const { amount0, amount1, recipient } = event.args
          yield* sql`INSERT INTO swaps VALUES (${blockNumber}, ${logIndex}, ${event.timestamp}, ${address}, ${recipient},
            ${String(amount0)}, ${String(amount1)})`
        })
      )
    )
  })
