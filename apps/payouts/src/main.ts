import { createServer } from "node:http"
import * as HttpServer from "@effect/platform/HttpServer"
import * as NodeHttpServer from "@effect/platform-node/NodeHttpServer"
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { Config, Duration, Effect, Layer, Option, Redacted } from "effect"
import { Account, Provider, withParam } from "effect-web3"
import { Outbox } from "effect-web3/sql"
import { onEmbeddedChain } from "./embedded.js"
import { routes } from "./routes.js"

const main = Effect.gen(function* () {
  const { host, port, wait, url, pollInterval, database, token, moreKeys, chain, ...params } = yield* Config.all({
    host: Config.withDefault(Config.string("HOST"), "127.0.0.1"),
    port: Config.withDefault(Config.integer("PORT"), 3000),
    wait: Config.withDefault(Config.duration("WAIT"), Duration.seconds(20)),
    url: Config.redacted("ETH_RPC_URL"),
    pollInterval: Config.withDefault(Config.duration("POLL_INTERVAL"), Duration.seconds(1)),
    database: Config.withDefault(Config.redacted("DATABASE_URL"), Redacted.make("file:payouts.db")),
    token: Config.map(Config.nonEmptyString("PAYOUTS_TOKEN"), Redacted.make),
    moreKeys: Config.withDefault(Config.array(Config.redacted(Config.string()), "MORE_PRIVATE_KEYS"), []),
    chain: Config.option(Config.integer("CHAIN_ID")),
    confirmations: Config.withDefault(Config.integer("CONFIRMATIONS"), 2),
    bumpAfter: Config.withDefault(Config.duration("BUMP_AFTER"), Duration.seconds(48))
  })
  const accounts = yield* Effect.all([Account.fromConfig, ...moreKeys.map(Account.fromPrivateKey)])
  const provider = yield* Provider.make({ url, pollInterval })
  const chainId = Option.isSome(chain) ? chain.value : yield* provider.chainId
  const isFile = Redacted.value(database).startsWith("file:")
  const client = isFile ? LibsqlClient.layer({ url: Redacted.value(database) }) : PgClient.layer({ url: database })

  const server = HttpServer.serve(routes(token, { payers: accounts.map(({ address }) => address), wait })).pipe(
    HttpServer.withLogAddress,
    Layer.provide(NodeHttpServer.layer(createServer, { host, port }))
  )
  return yield* Effect.raceFirst(withParam(Outbox.run({ accounts }), params), Layer.launch(server)).pipe(
    Effect.provide(Layer.provide(Outbox.layer({ chainId }), client)),
    Effect.provideService(Provider.Provider, provider)
  )
})

NodeRuntime.runMain(Effect.scoped(process.env.ETH_RPC_URL === undefined ? onEmbeddedChain(main) : main))
