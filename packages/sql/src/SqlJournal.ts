import { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { type JournalFormat as Format, Journal, type JournalError, JournalStore } from "@effect-web3/journal"
import { Effect, Layer } from "effect"
import { describe } from "./internal/errors.js"
import { type Answers, batching } from "./internal/journal/batching.js"
import { type Database, open, unavailable } from "./internal/journal/database.js"
import { postgres } from "./internal/journal/postgres.js"
import * as Queries from "./internal/journal/queries.js"
import { sqlite } from "./internal/journal/sqlite.js"

const racesLimit = 1000

/** Concurrent requests share one use of the database. If it refuses one among several, it does not say which. */
const shared = <Request, A>(
  { dialect, run }: Database,
  use: (requests: ReadonlyArray<Request>) => Effect.Effect<Answers<A, JournalError>, SqlError | JournalError>
) =>
  batching((requests: ReadonlyArray<Request>) =>
    run(
      Effect.catchIf(
        Effect.suspend(() => use(requests)),
        (error) => requests.length > 1 && error._tag === "SqlError" && dialect.isRefusal(error),
        () => Effect.succeed("Refused" as const)
      )
    )
  )

const getIn = (database: Database) => {
  const entriesOf = (ids: ReadonlyArray<string>) => Queries.entriesOf(database.sql, ids)
  const read = shared(database, entriesOf)
  // A read beside the caller's transaction would wait for it to end, so it joins it.
  return (id: string): Effect.Effect<Format.Stored | undefined, JournalError> =>
    Effect.flatMap(database.isHeldByCaller, (isHeld) =>
      isHeld
        ? Effect.flatMap(
            Effect.mapError(entriesOf([id]), (error) => unavailable(describe(error))),
            ([entry]) => entry!
          )
        : read("", id)
    )
}

const modifyIn = (database: Database) => {
  const { commit, hasOneWriter } = database.dialect
  const write = shared(database, commit)
  const modify = (
    wanted: JournalStore.Write,
    racesLeft: number
  ): Effect.Effect<Format.Slot<Format.Stored>, JournalError> =>
    // With several writers each lane has its own commits, so that one whose row is locked holds up no other.
    Effect.flatMap(write(hasOneWriter ? "" : wanted.lane, wanted), (slot) => {
      if (slot !== undefined) return Effect.succeed(slot)
      return racesLeft > 0 ? modify(wanted, racesLeft - 1) : Effect.fail(unavailable("other writers always came first"))
    })
  return (wanted: JournalStore.Write) => modify(wanted, racesLimit)
}

/** A Journal in the context's database, whose tables it creates and migrates. */
export const make: Effect.Effect<Journal.Journal, JournalError, SqlClient> = Effect.gen(function* () {
  const sql = yield* SqlClient
  const database = yield* open(sql, sql.onDialectOrElse({ sqlite: () => sqlite, orElse: () => postgres })(sql))
  const modify = modifyIn(database)
  return JournalStore.toJournal({
    ready: database.ready,
    get: getIn(database),
    unsettled: (lane) => Queries.unsettled(database, lane),
    minedAt: (lane, nonce) => Queries.minedAt(database, lane, nonce),
    modify: (lane, id, change) => modify({ lane, id, change }),
    index: (filter) => Queries.index(database, filter),
    prune: (before) => Queries.prune(database, before)
  })
})

/** The Journal in SQLite, for one machine, or in PostgreSQL, for replicas that share a key. */
export const layer: Layer.Layer<Journal.Journal, JournalError, SqlClient> = Layer.effect(Journal.Journal, make)
