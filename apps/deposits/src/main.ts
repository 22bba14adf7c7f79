// main.ts address CUSTOMER | credit | sweep
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { LibsqlClient } from "@effect/sql-libsql"
import { Config, Console, Effect, Schema } from "effect"
import { Address, Provider } from "effect-web3"
import { SqlCheckpoints, SqlJournal } from "effect-web3/sql"
import { addressOf, createTables, credit, sweep } from "./deposits.js"

const [command, customer] = process.argv.slice(2)

const main = Effect.gen(function* () {
  yield* createTables
  switch (command) {
    case "address":
      return yield* Console.log(yield* addressOf(yield* Config.string("XPUB"), Number(customer)))
    case "credit": {
      const confirmations = yield* Config.withDefault(Config.integer("CONFIRMATIONS"), 12)
      return yield* Effect.provide(
        credit(confirmations, yield* Schema.Config("FROM_BLOCK", Schema.BigInt)),
        Provider.layerConfig
      )
    }
    case "sweep": {
      const sweeping = sweep(yield* Config.redacted("PHRASE"), yield* Address.config("TREASURY"))
      return yield* Effect.provide(sweeping, [Provider.layerConfig, SqlJournal.layer])
    }
    default:
      return yield* Effect.fail("Give one of: address CUSTOMER, credit, sweep")
  }
})

NodeRuntime.runMain(
  main.pipe(Effect.provide(SqlCheckpoints.layer), Effect.provide(LibsqlClient.layer({ url: "file:deposits.db" })))
)
