// npm run bench:indexing [-- --write]
import assert from "node:assert/strict"
import { fork } from "node:child_process"
import { once } from "node:events"
import { fileURLToPath } from "node:url"
import { PgClient } from "@effect/sql-pg"
import { Context, Effect, Layer, Redacted } from "effect"
import { Devnet, FaultProxy } from "effect-web3/devnet"
import { postgresUrl } from "~test/databases"
import { compile } from "~test/solidity"
import { publish, setting, table } from "./report.js"

const { Sprayer } = compile<"Sprayer">(new URL("indexing/Sprayer.sol", import.meta.url))
const token = `0x${"70".repeat(20)}` as const
const perBlock = 50
const at = (path: string): string => fileURLToPath(new URL(`../../../${path}`, import.meta.url))

const contestants = [
  { name: "effect-web3", cwd: ".", file: "apps/bench/src/indexing/ours.mjs", args: [] },
  {
    name: "Ponder",
    cwd: "tools/ponder",
    file: "tools/ponder/node_modules/ponder/dist/esm/bin/ponder.js",
    args: ["start", "--schema", "public", "-H", "127.0.0.1", "--log-level", "error"]
  }
]

const tellUsage = "data:text/javascript,process.on('message',()=>process.send(process.resourceUsage()))"

/** From the start of its process until its tables hold every transfer. */
const measure = ({ args, cwd, file }: (typeof contestants)[number], node: string, total: number) =>
  Effect.gen(function* () {
    const [url, proxy] = [yield* postgresUrl, yield* FaultProxy.make(node)]
    const env = {
      ...process.env,
      DATABASE_URL: url,
      ETH_RPC_URL: proxy.url,
      TOKEN: token,
      PONDER_TELEMETRY_DISABLED: "true"
    }
    const started = performance.now()
    const child = yield* Effect.acquireRelease(
      Effect.sync(() => fork(at(file), args, { cwd: at(cwd), env, execArgv: ["--import", tellUsage] })),
      (child) => (child.kill("SIGKILL") ? Effect.promise(() => once(child, "exit")) : Effect.void)
    )
    const sql = Context.get(yield* Layer.build(PgClient.layer({ url: Redacted.make(url) })), PgClient.PgClient)
    const count = Effect.orElseSucceed(sql`SELECT count(*) FROM transfers`, () => [])
    while (Number((yield* Effect.delay(count, "500 millis"))[0]?.count) !== total) assert.equal(child.exitCode, null)
    const seconds = (performance.now() - started) / 1000
    child.send("usage")
    const [usage] = (yield* Effect.promise(() => once(child, "message"))) as [NodeJS.ResourceUsage]
    return {
      seconds,
      rate: total / ((usage.userCPUTime + usage.systemCPUTime) / 1e6),
      megabytes: usage.maxRSS / 1024,
      requests: yield* proxy.count(),
      contents: yield* sql`SELECT md5(string_agg(holder || balance, ',' ORDER BY holder)),
        (SELECT sum(amount * time) FROM transfers) FROM balances`
    }
  }).pipe(Effect.scoped)

const whole = (value: number): string => Math.round(value).toLocaleString("en")

const rows = await Effect.gen(function* () {
  const devnet = yield* Devnet.make({ automine: false, args: ["--timestamp", "1700000000", "--prune-history"] })
  yield* devnet.setCode(token, Sprayer.deployedBytecode)
  yield* devnet.request("anvil_setBlockTimestampInterval", [12])
  const spray = { from: devnet.accounts[0].address, to: token, gas: "0x80000" }
  const rows: Array<Array<string>> = []
  let mined = 0
  for (const total of [20_000, 200_000]) {
    for (; mined < total; mined += perBlock) {
      yield* Effect.zipRight(devnet.request("eth_sendTransaction", [spray]), devnet.mine())
    }
    const results = yield* Effect.forEach(contestants, (contestant) => measure(contestant, devnet.url, total))
    assert.deepEqual(results[0]!.contents, results[1]!.contents)
    for (const [index, { megabytes, rate, requests, seconds }] of results.entries()) {
      const speed = index === 0 ? `${whole(rate)} (${(rate / results[1]!.rate).toFixed(1)}×)` : whole(rate)
      rows.push([
        whole(total),
        contestants[index]!.name,
        speed,
        whole(seconds),
        whole(requests),
        `${whole(megabytes)} MB`
      ])
    }
  }
  return rows
}).pipe(Effect.scoped, Effect.runPromise)

const head = ["Transfers", "Indexer", "For each CPU second", "Seconds", "Requests", "Peak memory"]
publish("indexing", `${table(head, rows)}\n\n${setting()}`)
