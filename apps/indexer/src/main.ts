import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { LibsqlClient } from "@effect/sql-libsql"
import { Config, Duration, Effect, Layer, Schema } from "effect"
import { Address, Checkpoints, Provider } from "effect-web3"
import { SqlCheckpoints } from "effect-web3/sql"
import { keepBalances } from "./balances.js"

const main = Effect.gen(function* () {
  const token = yield* Address.config("TOKEN")
  const fromBlock = yield* Config.withDefault(Schema.Config("FROM_BLOCK", Schema.BigInt), 0n)
  const url = yield* Config.withDefault(Config.string("DATABASE_URL"), "file:balances.db")
  const lease = yield* Config.withDefault(Config.duration("LEASE"), Duration.seconds(6))
  const store = Layer.effect(Checkpoints.Checkpoints, SqlCheckpoints.make({ lease }))

  yield* Effect.logInfo(`Following ${token}`)
  yield* Effect.provide(keepBalances(token, fromBlock), [
    Provider.layerConfig,
    Layer.provideMerge(store, LibsqlClient.layer({ url }))
  ])
})

NodeRuntime.runMain(main)
