import { createRequire } from "node:module"
import { SqlClient } from "@effect/sql/SqlClient"
import { expect, it } from "@effect/vitest"
import { Effect, Random, Schedule } from "effect"
import { Devnet, FaultProxy } from "effect-web3/devnet"
import { createPublicClient, encodeFunctionData, http } from "viem"
import { runChild } from "~test/child"
import { compile } from "~test/solidity"
import { clientAt, databases } from "../../../packages/sql/test/outboxRig.js"

const published = (name: string) =>
  createRequire(import.meta.url)(`@uniswap/v3-core/artifacts/contracts/${name}.sol/${name}.json`)
const [Factory, Pool] = ["UniswapV3Factory", "UniswapV3Pool"].map(published)
const { Token, Trader } = compile<"Token" | "Trader">(new URL("./Trader.sol", import.meta.url))
const main = new URL("../src/main.ts", import.meta.url)
const trader = `0x${"7a".repeat(20)}` as const
const kills = Number(process.env.INDEXER_KILLS ?? 2)

const eventually = <E, R>(condition: Effect.Effect<boolean, E, R>) =>
  Effect.repeat(condition, { until: (holds) => holds, schedule: Schedule.spaced("20 millis") })

it.scopedLive.each(databases)(
  "the tables in %s equal Uniswap's own state after kills at random, while the chain reorganises",
  ([, database]) =>
    Effect.gen(function* () {
      const devnet = yield* Devnet.make({ automine: false })
      const proxy = yield* FaultProxy.make(devnet.url)
      const url = yield* database
      const judge = createPublicClient({ transport: http(devnet.url), cacheTime: 0 })
      const from = devnet.accounts[0].address
      const tokens = Array.from({ length: 12 }, (_, at) => `0x${(0x70 + at).toString(16).repeat(19)}00` as const)
      yield* Effect.forEach(tokens, (token) => devnet.setCode(token, Token.deployedBytecode))
      yield* devnet.setCode(trader, Trader.deployedBytecode)
      const creation = yield* devnet.request("eth_sendTransaction", [{ from, data: Factory.bytecode }])
      yield* devnet.mine(4)
      const { contractAddress: factory } = yield* devnet.request<any>("eth_getTransactionReceipt", [creation])

      const write = (to: string, abi: any, functionName: string, ...args: Array<unknown>) =>
        devnet.request("eth_sendTransaction", [
          { from, to, gas: "0x600000", data: encodeFunctionData({ abi, functionName, args }) }
        ])
      const eventsOf = (abi: any, eventName: string) =>
        Effect.promise((): Promise<Array<any>> => judge.getContractEvents({ abi, eventName, fromBlock: 0n }))

      // A pool is created, filled and traded in within one block, and a reorg may take it away.
      const mineSome = Effect.gen(function* () {
        const [one, other] = yield* Random.shuffle(tokens)
        const args = [one, other, 3000]
        const pools = (yield* eventsOf(Factory.abi, "PoolCreated")).map((event) => event.args.pool)
        const created = yield* Effect.option(
          Effect.tryPromise(() =>
            judge.simulateContract({ ...Factory, address: factory, functionName: "createPool", args })
          )
        )
        if (created._tag === "Some") {
          yield* write(factory, Factory.abi, "createPool", ...args)
          yield* write(trader, Trader.abi, "addLiquidity", created.value.result)
          pools.push(created.value.result)
        }
        for (const pool of [pools.at(-1), pools[yield* Random.nextIntBetween(0, pools.length)]]) {
          const amount = BigInt(yield* Random.nextIntBetween(1, 1000)) * 10n ** 18n
          yield* write(trader, Trader.abi, "swap", pool, yield* Random.nextBoolean, amount)
        }
        yield* devnet.mine()
      })
      const reorganise = Effect.flatMap(Random.nextIntBetween(1, 4), (depth) =>
        Effect.andThen(devnet.rollback(depth), Effect.replicateEffect(mineSome, depth))
      )
      const churn = Effect.uninterruptible(Effect.andThen(mineSome, reorganise))

      // It has opened and recovered its database by the time that it reads a block.
      const hasStarted = Effect.map(proxy.count("eth_getBlockByNumber"), (count) => count > 0)

      /** Runs the indexer until `work` is done, then kills it. It must not end by itself. */
      const whileRunning = <E>(work: Effect.Effect<unknown, E>) =>
        runChild(main, { ETH_RPC_URL: proxy.wsUrl, FACTORY: factory, DATABASE_URL: url, LEASE: "300 millis" }).pipe(
          Effect.flatMap((child) =>
            Effect.raceFirst(
              Effect.all([proxy.resetCounts, eventually(hasStarted), work]),
              Effect.flatMap(child.exit, ({ output }) => Effect.dieMessage(output))
            )
          ),
          Effect.scoped
        )
      const read = (statement: string) =>
        Effect.provide(
          Effect.flatMap(SqlClient, (sql) => sql.unsafe<any>(statement)),
          clientAt(url)
        )
      const hasCaughtUp = Effect.gen(function* () {
        const head = yield* devnet.request<{ hash: string }>("eth_getBlockByNumber", ["latest", false])
        const rows = yield* Effect.orElseSucceed(read("SELECT hash FROM effect_web3_checkpoint_blocks"), () => [])
        return rows.some(({ hash }) => hash === head.hash)
      })

      yield* Effect.replicateEffect(mineSome, 3)
      for (let kill = 0; kill < kills; kill++) {
        yield* churn
        yield* whileRunning(
          Effect.gen(function* () {
            // It holds the head, so the next reorg is one that it must undo.
            yield* Effect.all([eventually(hasCaughtUp), reorganise, eventually(hasCaughtUp), proxy.resetCounts])
            // The kill comes after a few more of its requests, wherever in its work that is.
            const requests = yield* Random.nextIntBetween(1, 12)
            yield* Effect.repeat(Effect.andThen(churn, proxy.count()), { until: (count) => count >= requests })
          })
        )
      }
      yield* Effect.andThen(churn, whileRunning(eventually(hasCaughtUp)))

      const swaps = yield* eventsOf(Pool.abi, "Swap")
      const pools = yield* Effect.forEach(yield* eventsOf(Factory.abi, "PoolCreated"), ({ args }) =>
        Effect.promise(async () => {
          const address = args.pool.toLowerCase()
          const [price, tick] = (await judge.readContract({ ...Pool, address, functionName: "slot0" })) as any
          return { address, price: String(price), tick, swaps: swaps.filter((swap) => swap.address === address).length }
        })
      )
      const times = yield* Effect.forEach(swaps, ({ blockHash }) => Effect.promise(() => judge.getBlock({ blockHash })))
      expect(new Set(yield* read("SELECT address, price, tick, swaps FROM pools"))).toEqual(new Set(pools))
      expect(
        yield* read("SELECT pool, amount0, CAST(time AS TEXT) AS time FROM swaps ORDER BY block, position")
      ).toEqual(
        swaps.map(({ address, args }, at) => ({
          pool: address,
          amount0: `${args.amount0}`,
          time: `${times[at]!.timestamp}`
        }))
      )
      expect([pools.length > 4, swaps.length > 10]).toEqual([true, true])
    }).pipe(Effect.withRandom(Random.make(1))),
  60_000 * (kills + 2)
)
