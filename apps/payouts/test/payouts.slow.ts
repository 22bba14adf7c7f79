import { readFileSync } from "node:fs"
import { LibsqlClient } from "@effect/sql-libsql"
import { expect, it } from "@effect/vitest"
import { Effect, flow } from "effect"
import { type Address, Contract, Erc20, Eth, Provider } from "effect-web3"
import { Devnet, FaultProxy } from "effect-web3/devnet"
import { runChild } from "~test/child"
import { sqliteUrl } from "~test/databases"
import { startService } from "./service.js"

const to = "0x00000000000000000000000000000000000a11ce"

/** The service answers "pending" when its time is up, which on a busy machine may be at any request. */
const settled = <E>(answer: Effect.Effect<any, E>) =>
  Effect.repeat(answer, { while: ({ status }) => status === "pending" })

it.scopedLive(
  "pays ether and tokens once on its embedded chain, and answers each mistake",
  () =>
    Effect.gen(function* () {
      // So short a wait is up on an idle machine too.
      const service = yield* startService({ WAIT: "100 millis" })
      const { origin, output } = service
      const pay = flow(service.pay, settled)
      const request = flow(service.request, settled)
      expect(origin).toContain("127.0.0.1")
      const [, url, token] = /chain at (\S+), with an ERC-20 at (\w+)/.exec(yield* output)!

      const [first, again, inTokens] = yield* Effect.all(
        [pay("a", { to, amount: "5" }), pay("a", { to, amount: "5" }), pay("b", { to, amount: "7", token })],
        { concurrency: 3 }
      )
      expect([first, inTokens]).toMatchObject([
        { code: 200, status: "paid" },
        { code: 200, status: "paid" }
      ])
      expect([again, yield* request("/payouts/a")]).toEqual([first, first])

      expect(yield* pay("a", { to, amount: "6" })).toMatchObject({ code: 409 })
      expect(yield* pay("c", { to, amount: "9".repeat(30), token })).toMatchObject({ code: 422, status: "reverted" })
      expect(yield* pay("c", { to, amount: "9".repeat(30) })).toMatchObject({ code: 503 })
      expect(yield* pay("c", { to, amount: "1", token: to })).toMatchObject({ code: 400 })
      expect(yield* pay("c", { to, amount: "1", tokn: token })).toMatchObject({ code: 400 })
      expect(yield* pay("c", { to: "alice", amount: "1" })).toMatchObject({
        code: 400,
        error: expect.stringContaining("to:")
      })
      expect(yield* pay("", { to, amount: "1" })).toMatchObject({ code: 400 })
      expect(yield* request("/payouts/c")).toMatchObject({ code: 404 })
      expect(yield* request("/payouts/a", { headers: { authorization: "Bearer guess" } })).toMatchObject({ code: 401 })

      const balances = Effect.all([Eth.getBalance(to), Contract.make(Erc20.abi, token as Address).read.balanceOf(to)])
      expect(yield* Effect.provide(balances, Provider.layer(url!))).toEqual([5n, 7n])
    }),
  // Beside four busy loops it takes over half of the usual limit.
  180_000
)

it.scopedLive("says that PAYOUTS_TOKEN is not set", () =>
  Effect.gen(function* () {
    const { url, accounts } = yield* Devnet.make()
    const env = { ETH_RPC_URL: url, ETH_PRIVATE_KEY: accounts[0].privateKey, PORT: "0" }
    const { exit } = yield* runChild(new URL("../src/main.ts", import.meta.url), env)
    expect(yield* exit).toMatchObject({ code: 1, output: expect.stringContaining("Expected PAYOUTS_TOKEN to exist") })
  })
)

// released.sql is the database of the first release's service, after it had paid 5 wei under the key "old".
it.scopedLive(
  "starts and accepts payouts while the node is down, and does not pay again what its first release has paid",
  () =>
    Effect.gen(function* () {
      const devnet = yield* Devnet.make()
      const proxy = yield* FaultProxy.make(devnet.url)
      const [url, released] = [yield* sqliteUrl, readFileSync(new URL("released.sql", import.meta.url), "utf8")]
      yield* Effect.flatMap(LibsqlClient.LibsqlClient, (sql) =>
        Effect.forEach(released.split(";\n\n"), (statement) => sql.unsafe(statement))
      ).pipe(Effect.provide(LibsqlClient.layer({ url })))
      const hash = yield* devnet.request("eth_sendRawTransaction", [/"raw":"(\w+)"/.exec(released)![1]])

      const outage = yield* proxy.intercept("*", () => FaultProxy.http({ status: 502 }))
      const { pay, request } = yield* startService({
        ETH_RPC_URL: proxy.url,
        ETH_PRIVATE_KEY: devnet.accounts[1].privateKey,
        MORE_PRIVATE_KEYS: `${devnet.accounts[2].privateKey},${devnet.accounts[0].privateKey}`,
        DATABASE_URL: url,
        CHAIN_ID: "31337",
        CONFIRMATIONS: "0",
        POLL_INTERVAL: "50 millis",
        WAIT: "100 millis"
      })
      expect(yield* request("/payouts/old")).toEqual({ code: 200, status: "paid", hash, block: 1 })
      const whileDown = [pay("new", { to, amount: "7" }), pay("old", { to, amount: "6" })]
      expect(yield* Effect.all(whileDown, { concurrency: 2 })).toMatchObject([
        { code: 202, status: "pending", hashes: [] },
        { code: 409 }
      ])
      yield* outage.remove
      expect(yield* settled(request("/payouts/new"))).toMatchObject({ code: 200, status: "paid" })
      expect(yield* settled(pay("old", { to, amount: "5" }))).toEqual({ code: 200, status: "paid", hash, block: 1 })
      expect(yield* devnet.request("eth_getBalance", [to, "latest"])).toBe("0xc")
    }),
  180_000
)
