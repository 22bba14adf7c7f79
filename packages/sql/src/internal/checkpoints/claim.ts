import type { SqlClient } from "@effect/sql/SqlClient"
import { CheckpointError, type Checkpoints } from "@effect-web3/provider"
import { Data, Effect, Option } from "effect"
import { requireConnection, transact } from "./database.js"
import type { Renewal } from "./lease.js"
import { load, remove, save } from "./rows.js"

/** Keeps a failure of the consumer's work apart from those of the store. */
class WorkFailed<E> extends Data.TaggedClass("WorkFailed")<{ readonly error: E }> {}

const wentBack = (name: string): CheckpointError =>
  new CheckpointError({ message: `Checkpoint "${name}" is not where it was last saved`, reason: "Unavailable" })

/** What the owner of a name may do. */
export const claimOf = (sql: SqlClient, name: string, renew: Renewal): Checkpoints.Claim => {
  let stored: Checkpoints.Checkpoint | undefined
  let isLoaded = false
  const remember = (checkpoint: Checkpoints.Checkpoint | undefined) => {
    stored = checkpoint
    isLoaded = true
  }
  const reload = Effect.map(load(sql, name), (checkpoint) => {
    remember(checkpoint)
    return Option.fromNullable(checkpoint)
  })
  const loadOnce = Effect.suspend(() => (isLoaded ? Effect.void : reload))

  // A replica that takes over may lack the last commits, and one that seemed to fail may have landed.
  const renewInPlace = Effect.filterOrFail(
    renew,
    (row) => String(row.next) === String(stored?.next ?? null),
    () => wentBack(name)
  )

  return {
    load: reload,
    commit: <E, R>(checkpoint: Checkpoints.Checkpoint, work: Effect.Effect<unknown, E, R>) =>
      transact(
        sql,
        Effect.all([
          loadOnce,
          renewInPlace,
          Effect.catchAll(work, (error) =>
            Effect.zipRight(requireConnection(sql), Effect.fail(new WorkFailed({ error })))
          ),
          Effect.suspend(() => save(sql, name, stored, checkpoint))
        ])
      ).pipe(
        Effect.mapBoth({
          onSuccess: () => remember(checkpoint),
          onFailure: (error) => (error._tag === "WorkFailed" ? error.error : error)
        })
      ),
    forget: transact(sql, Effect.all([renew, remove(sql, name)], { discard: true }))
  }
}
