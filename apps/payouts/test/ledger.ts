// The soak's bookkeeper. Its table has no unique key, so that an outcome which came twice would show.
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import { PgClient } from "@effect/sql-pg"
import { Config, Effect, Layer } from "effect"
import { Outbox } from "effect-web3/sql"

const keepLedger = Effect.flatMap(PgClient.PgClient, (sql) =>
  Outbox.consume("ledger", (outcomes) => {
    const rows = outcomes.map(({ key, _tag: tag, hash = null, from: payer = null, fee }) => ({
      key,
      tag,
      hash,
      payer,
      fee
    }))
    return sql`INSERT INTO ledger ${sql.insert(rows)}`
  })
)

const database = PgClient.layerConfig({ url: Config.redacted("DATABASE_URL") })
NodeRuntime.runMain(Effect.provide(keepLedger, Layer.provideMerge(Outbox.layer({ chainId: 31337 }), database)))
