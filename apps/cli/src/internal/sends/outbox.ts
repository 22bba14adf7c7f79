// An item of the Outbox reaches the Journal only when it is signed. Until then, these tell an operator where it is.
import { SqlClient } from "@effect/sql/SqlClient"
import type { JournalError } from "@effect-web3/send"
import { Outbox } from "@effect-web3/sql"
import type { InvalidRequest } from "@effect-web3/transaction"
import { Effect, Option } from "effect"
import { CliError } from "../CliError.js"
import { count } from "../terminal.js"

/** Why an item is in no block, in the form of `Send.explain`. */
export interface Explanation {
  readonly reason: string
  readonly message: string
}

/** A file has no Outbox, and a database need not have its tables. */
const firstRow = <A>(
  query: (sql: SqlClient) => Effect.Effect<ReadonlyArray<A>, unknown>
): Effect.Effect<A | undefined, CliError> =>
  Effect.gen(function* () {
    const sql = yield* Effect.serviceOption(SqlClient)
    if (Option.isNone(sql)) return undefined
    const versions = yield* sql.value`SELECT version FROM effect_web3_versions WHERE component = 'outbox'`
    return versions.length === 0 ? undefined : (yield* query(sql.value))[0]
  }).pipe(
    Effect.mapError(() => new CliError({ message: "Cannot read the Outbox's table, so an item may wait there." }))
  )

const explanationOf = (status: Outbox.Status): Explanation => {
  switch (status._tag) {
    case "Queued":
    case "Pending":
      return status.waiting
        ? { reason: status.waiting.reason, message: `It waits in the Outbox: ${status.waiting.message}` }
        : { reason: "Queued", message: "It waits in the Outbox for a worker, or for the earlier items of its group." }
    case "Failed":
      return { reason: "Failed", message: `The Outbox gave it up, and it paid nothing: ${status.message}` }
    case "Cancelled":
      return { reason: "Cancelled", message: "It was cancelled in the Outbox, and paid nothing." }
    case "Confirmed":
      return { reason: "Confirmed", message: `It was paid in block ${status.blockNumber} (${status.hash}).` }
  }
}

/** What the Outbox knows of a key, if the Journal's database has an item under it. */
export const explainItem = (
  key: string
): Effect.Effect<Explanation | undefined, CliError | InvalidRequest | JournalError> =>
  Effect.gen(function* () {
    const sql = yield* Effect.serviceOption(SqlClient)
    const item = yield* firstRow(
      (sql) => sql<{ chain: unknown }>`SELECT chain FROM effect_web3_outbox WHERE key = ${key}`
    )
    if (item === undefined || Option.isNone(sql)) return undefined
    const status = yield* Outbox.status(key).pipe(
      Effect.provide(Outbox.layer({ chainId: Number(item.chain) })),
      Effect.provideService(SqlClient, sql.value)
    )
    return Option.isSome(status) ? explanationOf(status.value) : undefined
  })

/** A note for the list of sends, which would otherwise suggest that nothing waits. */
export const openItemsNote: Effect.Effect<string | undefined, CliError> = Effect.map(
  firstRow(
    (sql) => sql<{ key: string; total: unknown }>`SELECT key, total FROM effect_web3_outbox
      JOIN (SELECT MIN(seq) AS oldest, COUNT(*) AS total FROM effect_web3_outbox WHERE outcome IS NULL) AS unfinished
      ON seq = oldest`
  ),
  (row) =>
    row &&
    `The Outbox has ${count(Number(row.total), "open item")}, and the oldest is ${JSON.stringify(row.key)}.\n` +
      "An item is listed only once it is signed. `sends explain` tells why one waits."
)
