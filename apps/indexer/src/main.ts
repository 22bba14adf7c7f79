import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { LibsqlClient } from "@effect/sql-libsql"
import { PgClient } from "@effect/sql-pg"
import { Config, Duration, Effect, Layer, Redacted, Schema } from "effect"
import { Address, Checkpoints, Provider } from "effect-web3"
import { SqlCheckpoints } from "effect-web3/sql"
import { indexUniswap } from "./uniswap.js"

const main = Effect.gen(function* () {
  const factory = yield* Address.config("FACTORY")
  const fromBlock = yield* Config.withDefault(Schema.Config("FROM_BLOCK", Schema.BigInt), 0n)
  const url = yield* Config.withDefault(Config.redacted("DATABASE_URL"), Redacted.make("file:uniswap.db"))
  const lease = yield* Config.withDefault(Config.duration("LEASE"), Duration.seconds(6))
  const isFile = Redacted.value(url).startsWith("file:")
  const client = isFile ? LibsqlClient.layer({ url: Redacted.value(url) }) : PgClient.layer({ url })
  const store = Layer.effect(Checkpoints.Checkpoints, SqlCheckpoints.make({ lease }))

  yield* Effect.logInfo(`Following the pools of ${factory}`)
  yield* indexUniswap(factory, fromBlock).pipe(Effect.provide([Provider.layerConfig, store]), Effect.provide(client))
})

NodeRuntime.runMain(main)
