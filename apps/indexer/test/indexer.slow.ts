import { LibsqlClient } from "@effect/sql-libsql"
import { expect, it } from "@effect/vitest"
import { Effect, Random, Schedule } from "effect"
import { Contract, Erc20, Provider } from "effect-web3"
import { Devnet, FaultProxy } from "effect-web3/devnet"
import { encodeFunctionData } from "viem"
import { runChild } from "~test/child"
import { sqliteUrl } from "~test/databases"
import { compile } from "~test/solidity"

const { Token } = compile<"Token">(new URL("./Token.sol", import.meta.url))
const main = new URL("../src/main.ts", import.meta.url)
const token = `0x${"70".repeat(20)}` as const
const kills = Number(process.env.INDEXER_KILLS ?? 3)

const eventually = <E, R>(condition: Effect.Effect<boolean, E, R>) =>
  Effect.repeat(condition, { until: (holds) => holds, schedule: Schedule.spaced("20 millis") })

it.scopedLive(
  "the table equals balanceOf after kills at random, while the chain reorganises",
  () =>
    Effect.gen(function* () {
      const devnet = yield* Devnet.make({ automine: false })
      const proxy = yield* FaultProxy.make(devnet.url)
      const url = yield* sqliteUrl
      const holders = devnet.accounts.map((account) => account.address)
      yield* devnet.setCode(token, Token.deployedBytecode)
      yield* devnet.mine(4)

      const payment = Effect.gen(function* () {
        const [from, to] = yield* Random.shuffle(holders)
        const functionName = yield* Random.choice(["mint", "transfer"] as const)
        const args = [to, BigInt(yield* Random.nextIntBetween(1, 1000)) * 10n ** (functionName === "mint" ? 20n : 18n)]
        return { from, to: token, gas: "0x30000", data: encodeFunctionData({ abi: Token.abi, functionName, args }) }
      })
      const mineSome = Effect.andThen(
        Effect.replicateEffect(
          Effect.flatMap(payment, (request) => devnet.request("eth_sendTransaction", [request])),
          6
        ),
        devnet.mine()
      )
      const reorganise = Effect.flatMap(Random.nextIntBetween(1, 4), (depth) =>
        Effect.andThen(devnet.rollback(depth), Effect.replicateEffect(mineSome, depth))
      )
      const churn = Effect.uninterruptible(Effect.andThen(mineSome, reorganise))

      // It has opened and recovered its database by the time that it reads a block.
      const hasStarted = Effect.map(proxy.count("eth_getBlockByNumber"), (count) => count > 0)

      /** Runs the indexer until `work` is done, then kills it. It must not end by itself. */
      const whileRunning = <E>(work: Effect.Effect<unknown, E>) =>
        runChild(main, { ETH_RPC_URL: proxy.wsUrl, TOKEN: token, DATABASE_URL: url, LEASE: "300 millis" }).pipe(
          Effect.flatMap((child) =>
            Effect.raceFirst(
              Effect.all([proxy.resetCounts, eventually(hasStarted), work]),
              Effect.flatMap(child.exit, ({ output }) => Effect.dieMessage(output))
            )
          ),
          Effect.scoped
        )
      const read = <A extends object>(statement: string) =>
        Effect.provide(
          Effect.flatMap(LibsqlClient.LibsqlClient, (sql) => sql.unsafe<A>(statement)),
          LibsqlClient.layer({ url })
        )
      const hasCaughtUp = Effect.gen(function* () {
        const head = yield* devnet.request<{ hash: string }>("eth_getBlockByNumber", ["latest", false])
        const rows = yield* Effect.orElseSucceed(
          read<{ hash: string }>("SELECT hash FROM effect_web3_checkpoint_blocks"),
          () => []
        )
        return rows.some(({ hash }) => hash === head.hash)
      })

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

      yield* churn
      const erc20 = Contract.make(Erc20.abi, token)
      const expected = yield* Effect.provide(
        Effect.forEach(holders, (holder) => erc20.read.balanceOf(holder)),
        Provider.layer(devnet.url)
      )
      yield* whileRunning(eventually(hasCaughtUp))

      const rows = yield* read<{ holder: string; balance: string }>("SELECT holder, balance FROM balances")
      expect(holders.map((holder) => BigInt(rows.find((row) => row.holder === holder)?.balance ?? 0))).toEqual(expected)
      expect(expected.filter((balance) => balance > 0n).length).toBeGreaterThan(5)
    }).pipe(Effect.withRandom(Random.make(1))),
  60_000 * (kills + 1)
)
