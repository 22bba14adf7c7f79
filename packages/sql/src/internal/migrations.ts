import type { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Data, Effect } from "effect"
import { transaction, whileBusy } from "./errors.js"

/** The tables were written by a later release. */
export class NewerVersion extends Data.TaggedError("NewerVersion")<{ readonly message: string }> {}

/**
 * Brings a component's tables up to date. Step `n` holds the statements that make version `n + 1`, so a released step
 * never changes. Replicas may start at once.
 */
export const migrate = (
  sql: SqlClient,
  component: string,
  steps: ReadonlyArray<ReadonlyArray<string>>
): Effect.Effect<void, SqlError | NewerVersion> => {
  const stored = Effect.map(
    sql<{ readonly version: number }>`SELECT version FROM effect_web3_versions WHERE component = ${component}`,
    (rows) => Number(rows[0]?.version ?? 0)
  )
  const upgrade = Effect.gen(function* () {
    yield* sql.onDialectOrElse({
      // At a stricter level, one who has waited for the lock would not see what its holder made.
      pg: () =>
        Effect.zipRight(
          sql`SET TRANSACTION ISOLATION LEVEL READ COMMITTED`,
          sql`SELECT pg_advisory_xact_lock(hashtext('effect_web3_versions'))`
        ),
      orElse: () => Effect.void
    })
    yield* sql`CREATE TABLE IF NOT EXISTS effect_web3_versions (component TEXT PRIMARY KEY, version INTEGER NOT NULL)`
    const version = yield* stored
    if (version > steps.length) {
      return yield* new NewerVersion({
        message: `The ${component} tables have version ${version}, and this release reads ${steps.length}. Upgrade effect-web3.`
      })
    }
    for (const statement of steps.slice(version).flat()) yield* sql.unsafe(statement)
    yield* sql`INSERT INTO effect_web3_versions (component, version) VALUES (${component}, ${steps.length})
      ON CONFLICT (component) DO UPDATE SET version = excluded.version`
  })
  // Tables that are current need no lock, and no right to create any.
  return Effect.flatMap(
    Effect.orElseSucceed(stored, () => 0),
    (version) => (version === steps.length ? Effect.void : whileBusy(transaction(sql)(upgrade)))
  )
}
