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

const unreadable = (): CliError =>
  new CliError({ message: "Cannot read the Outbox's table, so an item may wait there." })

/** Reads the Outbox if there is one. A file has none, and a database need not have its tables. */
const fromOutbox = <A, E>(read: (sql: SqlClient) => Effect.Effect<A, E>): Effect.Effect<A | undefined, E | CliError> =>
  Effect.gen(function* () {
    const sql = Option.getOrUndefined(yield* Effect.serviceOption(SqlClient))
    if (sql === undefined) return undefined
    const versions = yield* Effect.mapError(
      sql`SELECT version FROM effect_web3_versions WHERE component = 'outbox'`,
      unreadable
    )
    return versions.length === 0 ? undefined : yield* read(sql)
  })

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
  fromOutbox((sql) =>
    Effect.gen(function* () {
      const [item] = yield* Effect.mapError(
        sql<{ chain: unknown }>`SELECT chain FROM effect_web3_outbox WHERE key = ${key}`,
        unreadable
      )
      if (item === undefined) return undefined
      const status = yield* Outbox.status(key).pipe(
        Effect.provide(Outbox.layer({ chainId: Number(item.chain) })),
        Effect.provideService(SqlClient, sql)
      )
      return Option.isSome(status) ? explanationOf(status.value) : undefined
    })
  )

/** A note for the list of sends, which would otherwise suggest that nothing waits. */
export const openItemsNote: Effect.Effect<string | undefined, CliError> = fromOutbox((sql) =>
  Effect.mapBoth(
    sql<{ key: string; total: unknown }>`SELECT key, total FROM effect_web3_outbox
      JOIN (SELECT MIN(seq) AS oldest, COUNT(*) AS total FROM effect_web3_outbox WHERE outcome IS NULL) AS unfinished
      ON seq = oldest`,
    {
      onFailure: unreadable,
      onSuccess: ([row]) =>
        row &&
        `The Outbox has ${count(Number(row.total), "open item")}, and the oldest is ${JSON.stringify(row.key)}.\n` +
          "An item is listed only once it is signed. `sends explain` tells why one waits."
    }
  )
)
