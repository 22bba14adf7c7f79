import type { SqlError } from "@effect/sql/SqlError"
import { JournalError, type JournalFormat, type JournalStore } from "@effect-web3/journal"
import { Effect, Exit } from "effect"
import type { Answers } from "./batching.js"

/** The write is still to do. */
export const overtaken: Exit.Exit<undefined> = Exit.succeed(undefined)

export interface Dialect {
  readonly migrations: ReadonlyArray<ReadonlyArray<string>>
  readonly hasOneWriter: boolean
  /** Runs before each use of the tables. */
  readonly prepare: Effect.Effect<unknown, SqlError | JournalError>
  /** Makes these writes in one commit. A write that another writer came before is answered with `overtaken`. */
  readonly commit: (
    writes: ReadonlyArray<JournalStore.Write>
  ) => Effect.Effect<
    Answers<JournalFormat.Slot<JournalFormat.Stored> | undefined, JournalError>,
    SqlError | JournalError
  >
  /** Whether the database undid a statement for the sake of a value in it, so that other values may pass. */
  readonly isRefusal: (error: SqlError) => boolean
}

// Columns are single words, so that a client's name transforms leave them alone.
export const tables: ReadonlyArray<string> = [
  "CREATE TABLE effect_web3_lanes (lane TEXT PRIMARY KEY, nonces TEXT NOT NULL)",
  `CREATE TABLE effect_web3_sends (
    id TEXT PRIMARY KEY, lane TEXT NOT NULL, nonce BIGINT NOT NULL, settled BIGINT, entry TEXT NOT NULL)`,
  "CREATE INDEX effect_web3_sends_nonce ON effect_web3_sends (lane, nonce)",
  "CREATE INDEX effect_web3_sends_unsettled ON effect_web3_sends (lane) WHERE settled IS NULL",
  "CREATE INDEX effect_web3_sends_settled ON effect_web3_sends (settled) WHERE settled IS NOT NULL"
]

// Version 2 has the same tables. Its entries have fields that a release of version 1 would drop, so that must refuse it.
export const toVersion2: ReadonlyArray<string> = []
const version = 2

/** A later release may have migrated the tables under this one, and a reset may have emptied them. */
export const requireVersion = (found: unknown): Effect.Effect<void, JournalError> => {
  if (Number(found) === version) return Effect.void
  return Effect.fail(
    Number(found) > version
      ? new JournalError({
          reason: "NewerVersion",
          message: `The journal tables now have version ${found}, and this release reads ${version}. Upgrade effect-web3.`
        })
      : new JournalError({
          reason: "Corrupt",
          message: "The journal tables were emptied or replaced while they were in use. Nothing more is sent."
        })
  )
}
