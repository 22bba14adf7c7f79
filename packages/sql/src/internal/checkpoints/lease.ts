// Who may write a checkpoint.
import { randomUUID } from "node:crypto"
import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { CheckpointConflict, type CheckpointError } from "@effect-web3/provider"
import { Clock, Effect, type Scope } from "effect"
import { whileBusy } from "../errors.js"
import { answerLimit, query } from "./database.js"
import { type Row, rowOf } from "./rows.js"

/** Extends the lease and gives the checkpoint's row, or fails if another owner has it now. */
export type Renewal = Effect.Effect<Row, SqlError | CheckpointConflict>

const inUse = (checkpoint: string): CheckpointConflict => new CheckpointConflict({ checkpoint, reason: "InUse" })

const endOf = (leaseMillis: number): Effect.Effect<number> =>
  Effect.map(Clock.currentTimeMillis, (now) => Math.floor(now) + leaseMillis)

/** A lease that is renewed has a live owner, and one that runs out had not. Gives the row as it may be taken. */
const awaitVacancy = Effect.fnUntraced(function* (sql: SqlClient, name: string, leaseMillis: number) {
  const first = yield* rowOf(sql, name)
  const deadline = Math.min(Number(first?.expires), yield* endOf(leaseMillis))
  let row = first
  while (row?.owner && (yield* Clock.currentTimeMillis) < deadline) {
    yield* Effect.sleep(leaseMillis / 12)
    row = yield* rowOf(sql, name)
    if (row?.owner && Number(row.expires) !== Number(first?.expires)) return yield* inUse(name)
  }
  return row
})

/** Takes a name, and keeps it for as long as the scope is open. */
export const lease: (
  sql: SqlClient,
  name: string,
  leaseMillis: number
) => Effect.Effect<Renewal, CheckpointError | CheckpointConflict, Scope.Scope> = Effect.fnUntraced(
  function* (sql, name, leaseMillis) {
    const leaseEnd = endOf(leaseMillis)
    const owner = randomUUID()
    const vacant = yield* awaitVacancy(sql, name, leaseMillis)
    const owned = <A>([row]: ReadonlyArray<A>) => (row ? Effect.succeed(row) : Effect.fail(inUse(name)))

    const take = (expires: number) =>
      sql`INSERT INTO effect_web3_checkpoints (name, owner, expires) VALUES (${name}, ${owner}, ${expires})
        ON CONFLICT (name) DO UPDATE SET owner = excluded.owner, expires = excluded.expires
        WHERE effect_web3_checkpoints.owner IS NULL OR effect_web3_checkpoints.expires = ${Number(vacant?.expires ?? -1)}
        RETURNING name`
    const release = sql`UPDATE effect_web3_checkpoints SET owner = NULL WHERE name = ${name} AND owner = ${owner}`
    yield* Effect.acquireRelease(Effect.flatMap(query(Effect.flatMap(leaseEnd, take)), owned), () =>
      query(release).pipe(Effect.interruptible, Effect.timeout(answerLimit), Effect.ignoreLogged)
    )

    // Every write starts with this. The lease only decides who may try: this is what keeps a second writer out.
    const renew = Effect.flatMap(leaseEnd, (expires) =>
      Effect.flatMap(
        sql<Row>`UPDATE effect_web3_checkpoints SET expires = ${expires} WHERE name = ${name} AND owner = ${owner} RETURNING *`,
        owned
      )
    )
    yield* whileBusy(renew).pipe(
      Effect.ignoreLogged,
      Effect.delay(leaseMillis / 3),
      Effect.forever,
      Effect.interruptible,
      Effect.forkScoped
    )
    return renew
  }
)
