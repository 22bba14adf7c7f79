import { LibsqlClient } from "@effect/sql-libsql"
import { expect, it } from "@effect/vitest"
import { Effect, Random, Schedule, Scope } from "effect"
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

      /** Runs the indexer until `work` is done, then kills it. It must not end by itself. */
      const whileRunning = <E>(work: Effect.Effect<unknown, E>) =>
        runChild(main, { ETH_RPC_URL: proxy.wsUrl, TOKEN: token, DATABASE_URL: url, LEASE: "300 millis" }).pipe(
          Effect.flatMap((child) =>
            Effect.raceFirst(
              work,
              Effect.flatMap(child.exit, ({ output }) => Effect.dieMessage(output))
            )
          ),
          Effect.scoped
        )
      const hasAsked = (method: string) => eventually(Effect.map(proxy.count(method), (count) => count > 0))

      for (let kill = 0; kill < kills; kill++) {
        yield* Effect.andThen(churn, proxy.resetCounts)
        const scope = yield* Scope.make()
        yield* whileRunning(
          Effect.gen(function* () {
            yield* hasAsked("eth_getLogs")
            yield* Effect.forkIn(Effect.repeat(churn, Schedule.spaced("30 millis")), scope)
            // It asks for a block by hash only to undo a reorg.
            yield* hasAsked("eth_getBlockByHash")
            yield* Effect.flatMap(Random.nextIntBetween(0, 300), Effect.sleep)
          })
        ).pipe(Effect.onExit((exit) => Scope.close(scope, exit)))
      }

      yield* churn
      const erc20 = Contract.make(Erc20.abi, token)
      const expected = yield* Effect.provide(
        Effect.forEach(holders, (holder) => erc20.read.balanceOf(holder)),
        Provider.layer(devnet.url)
      )
      const head = yield* devnet.request<{ hash: string }>("eth_getBlockByNumber", ["latest", false])
      const read = <A extends object>(statement: string) =>
        Effect.provide(
          Effect.flatMap(LibsqlClient.LibsqlClient, (sql) => sql.unsafe<A>(statement)),
          LibsqlClient.layer({ url })
        )
      const hasCaughtUp = read<{ hash: string }>("SELECT hash FROM effect_web3_checkpoint_blocks").pipe(
        Effect.map((rows) => rows.some(({ hash }) => hash === head.hash)),
        Effect.orElseSucceed(() => false)
      )
      yield* whileRunning(eventually(hasCaughtUp))

      const rows = yield* read<{ holder: string; balance: string }>("SELECT holder, balance FROM balances")
      expect(holders.map((holder) => BigInt(rows.find((row) => row.holder === holder)?.balance ?? 0))).toEqual(expected)
      expect(expected.filter((balance) => balance > 0n).length).toBeGreaterThan(5)
    }).pipe(Effect.withRandom(Random.make(1))),
  30_000 * (kills + 1)
)
