import { SqlClient } from "@effect/sql/SqlClient"
import { type CheckpointError, Checkpoints } from "@effect-web3/provider"
import { Duration, Effect, Layer, Option } from "effect"
import { claimOf } from "./internal/checkpoints/claim.js"
import { Client, migrated } from "./internal/checkpoints/database.js"
import { lease } from "./internal/checkpoints/lease.js"
import { rowOf } from "./internal/checkpoints/rows.js"
import { migrations } from "./internal/checkpoints/tables.js"
import { watchlistsIn } from "./internal/checkpoints/watchlists.js"

/** The options of `make`. */
export interface Options {
  /** How long the name of a consumer that was killed stays taken. Default 6 seconds. */
  readonly lease?: Duration.DurationInput | undefined
}

/** Checkpoints in the context's database, whose tables it creates and migrates. */
export const make: (options?: Options) => Effect.Effect<Checkpoints.Checkpoints, CheckpointError, SqlClient> =
  Effect.fnUntraced(function* (options: Options = {}) {
    const sql = yield* SqlClient
    const leaseMillis = Math.ceil(Duration.toMillis(options.lease ?? "6 seconds"))
    yield* migrated(sql, "checkpoints", migrations)

    return Checkpoints.Checkpoints.of({
      ...{ [Client]: sql },
      claim: (name) => Effect.map(lease(sql, name, leaseMillis), (renew) => claimOf(sql, name, renew)),
      watchlists: watchlistsIn(sql),
      nextBlock: (name) => Effect.map(rowOf(sql, name), (row) => Option.map(Option.fromNullable(row?.next), BigInt))
    })
  })

/** Checkpoints in SQLite or PostgreSQL. What a consumer writes with the same client commits with its checkpoint. */
export const layer: Layer.Layer<Checkpoints.Checkpoints, CheckpointError, SqlClient> = Layer.effect(
  Checkpoints.Checkpoints,
  make()
)
