import { mkdtempSync, rmSync } from "node:fs"
import { createServer } from "node:http"
import { tmpdir } from "node:os"
import { join } from "node:path"
import * as HttpServer from "@effect/platform/HttpServer"
import * as NodeHttpServer from "@effect/platform-node/NodeHttpServer"
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { Config, Duration, Effect, Layer, Option, Redacted } from "effect"
import { Account, Contract, Provider, Units } from "effect-web3"
import { Devnet } from "effect-web3/devnet"
import { SqlJournal } from "effect-web3/sql"
import { Gold } from "../../quickstart/src/contracts/index.js"
import * as Payouts from "./Payouts.js"
import { routes } from "./routes.js"

const settings = Config.all({
  host: Config.withDefault(Config.string("HOST"), "127.0.0.1"),
  port: Config.withDefault(Config.integer("PORT"), 3000),
  pollInterval: Config.withDefault(Config.duration("POLL_INTERVAL"), Duration.seconds(1)),
  params: Config.all({
    confirmations: Config.withDefault(Config.integer("CONFIRMATIONS"), 2),
    timeout: Config.withDefault(Config.duration("WAIT"), Duration.seconds(20)),
    bumpAfter: Config.withDefault(Config.duration("BUMP_AFTER"), Duration.seconds(48))
  })
})

const onYourChain = (url: Redacted.Redacted) =>
  Effect.gen(function* () {
    const { pollInterval } = yield* settings
    return {
      chain: Layer.merge(
        Provider.layer({ url, pollInterval }),
        Layer.succeed(Account.Account, yield* Account.fromConfig)
      ),
      database: yield* Config.withDefault(Config.redacted("DATABASE_URL"), Redacted.make("file:payouts.db")),
      token: yield* Config.map(Config.nonEmptyString("PAYOUTS_TOKEN"), Redacted.make)
    }
  })

// A Journal must not outlive its chain, so this one is in a folder that goes with it.
const onOwnChain = Effect.gen(function* () {
  const { url, accounts } = yield* Devnet.make({ blockTime: "250 millis" })
  const account = Layer.succeed(Account.Account, yield* Account.fromPrivateKey(accounts[0].privateKey))
  const chain = Layer.merge(Provider.layer({ url, pollInterval: "100 millis" }), account)
  const gold = yield* Effect.provide(Contract.deploy(Gold, [Units.ether("1000000")]), chain)
  const folder = yield* Effect.acquireRelease(
    Effect.sync(() => mkdtempSync(join(tmpdir(), "payouts-"))),
    (folder) => Effect.sync(() => rmSync(folder, { recursive: true }))
  )
  yield* Effect.logInfo(`Embedded chain at ${url}, with an ERC-20 at ${gold.address}`)
  return {
    chain,
    database: Redacted.make(`file:${join(folder, "payouts.db")}`),
    token: yield* Config.withDefault(Config.redacted("PAYOUTS_TOKEN"), Redacted.make("local"))
  }
})

const journalAt = (url: Redacted.Redacted) =>
  Layer.provide(
    SqlJournal.layer,
    Redacted.value(url).startsWith("file:") ? LibsqlClient.layer({ url: Redacted.value(url) }) : PgClient.layer({ url })
  )

const main = Effect.gen(function* () {
  const { host, port, params } = yield* settings
  const url = yield* Config.option(Config.redacted("ETH_RPC_URL"))
  const { chain, database, token } = Option.isSome(url) ? yield* onYourChain(url.value) : yield* onOwnChain
  return yield* HttpServer.serve(routes(token)).pipe(
    HttpServer.withLogAddress,
    Layer.provide(NodeHttpServer.layer(createServer, { host, port })),
    Layer.provide(Payouts.layer(params)),
    Layer.provide([chain, journalAt(database)]),
    Layer.launch
  )
})

NodeRuntime.runMain(Effect.scoped(main))
