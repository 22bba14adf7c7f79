import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { CheckpointError } from "@effect-web3/provider"
import { Effect, identity, Predicate } from "effect"
import { isDisconnection } from "../disconnection.js"
import { describe, failOnSqlDefect, transaction, whileBusy } from "../errors.js"
import { migrate } from "../migrations.js"

export const answerLimit = "2 seconds"

/** Where a store of checkpoints shows its client. */
export const Client: unique symbol = Symbol.for("@effect-web3/sql/Client")

export const isKeptBy = (store: object, sql: SqlClient): boolean =>
  Predicate.hasProperty(store, Client) && store[Client] === sql

export const failed = (error: SqlError): CheckpointError =>
  new CheckpointError({
    message: `The checkpoints' database failed: ${describe(error)}`,
    ...(isDisconnection(error) && { reason: "Unavailable" })
  })

export const migrated = (...steps: Parameters<typeof migrate>): Effect.Effect<void, CheckpointError> =>
  Effect.mapError(migrate(...steps), (error) =>
    error._tag === "SqlError" ? failed(error) : new CheckpointError({ message: error.message })
  )

export const query = <A>(statement: Effect.Effect<A, SqlError>): Effect.Effect<A, CheckpointError> =>
  Effect.mapError(whileBusy(statement), failed)

/** Fails if the transaction has lost its connection, which is then why its work failed. */
export const requireConnection = (sql: SqlClient): Effect.Effect<unknown, SqlError> =>
  Effect.catchIf(sql`SELECT 1`, Predicate.not(isDisconnection), () => Effect.void)

export const transact = <A, E extends { readonly _tag: string }, R>(
  sql: SqlClient,
  effect: Effect.Effect<A, E | SqlError, R>
): Effect.Effect<A, Exclude<E, SqlError> | CheckpointError, R> => {
  // The libsql client answers nothing more once it could not begin a transaction, so a retry would wait for ever.
  const isResponsive = Effect.isSuccess(Effect.timeout(sql`SELECT 1`, answerLimit))
  return transaction(sql)(effect).pipe(
    failOnSqlDefect,
    Effect.tapError((error) =>
      error._tag === "SqlError" && !isDisconnection(error as SqlError)
        ? Effect.filterOrFail(isResponsive, identity, () => failed(error as SqlError))
        : Effect.void
    ),
    whileBusy,
    Effect.mapError((error) =>
      error._tag === "SqlError" ? failed(error as SqlError) : (error as Exclude<E, SqlError> | CheckpointError)
    )
  )
}
