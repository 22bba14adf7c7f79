// The job of apps/indexer: a table follows every pool of a Uniswap v3 factory.
import artifact from "@uniswap/v3-core/artifacts/contracts/UniswapV3Factory.sol/UniswapV3Factory.json" with {
  type: "json"
}
import { Console, Effect } from "effect"
import { SqlClient } from "effect/sql/SqlClient"
import { Contract, Hex, Watchlist } from "effect-web3"
import { Indexer, SqlCheckpoints } from "effect-web3/sql"
import { chainAndDatabase, firstRow } from "./chain.js"

const factoryAbi = [
  "function createPool(address a, address b, uint24 fee) returns (address)",
  "event PoolCreated(address indexed token0, address indexed token1, uint24 indexed fee, int24 tickSpacing, address pool)"
] as const

const poolAbi = ["function initialize(uint160 price)", "event Initialize(uint160 sqrtPriceX96, int24 tick)"] as const

const main = Effect.gen(function* () {
  const bytecode = yield* Effect.fromResult(Hex.parse(artifact.bytecode))
  const factory = yield* Contract.deploy({ abi: factoryAbi, bytecode })
  const receipt = yield* factory.write.createPool(`0x${"1".repeat(40)}`, `0x${"2".repeat(40)}`, 3000)
  for (const { args } of factory.logs.PoolCreated(receipt)) {
    yield* Contract.make(poolAbi, args.pool).write.initialize(2n ** 97n)
  }

  const sql = yield* SqlClient
  yield* sql`CREATE TABLE IF NOT EXISTS pools (address TEXT PRIMARY KEY, tick INTEGER NOT NULL)`
  const pools = Watchlist.fromEvents(factory.events.PoolCreated({}, { fromBlock: 0n }), ({ args }) => args.pool)
  const source = Contract.events(poolAbi, { address: pools, fromBlock: 0n })
  const index = Indexer.run("uniswap", source, { tables: ["pools"] }, (events) =>
    Effect.forEach(events, ({ args, log }) => sql`INSERT INTO pools VALUES (${log.address}, ${args.tick})`)
  )
  const pool = yield* Effect.raceFirst(index, firstRow(sql<{ tick: number }>`SELECT tick FROM pools`))
  yield* Console.log(`The pool is at tick ${pool?.tick}`)
})

await Effect.runPromise(main.pipe(Effect.provide(SqlCheckpoints.layer), Effect.provide(chainAndDatabase("indexer"))))
