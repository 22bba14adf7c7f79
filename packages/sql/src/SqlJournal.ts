import { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { JournalFormat as Format, Journal, JournalError, JournalStore } from "@effect-web3/journal"
import { Context, Effect, Either, Exit, Layer } from "effect"
import { codeOf, describe, isInTransaction, waitForLocks, whileBusy } from "./internal/errors.js"
import { type Answers, batching } from "./internal/journal/batching.js"
import { postgres } from "./internal/journal/postgres.js"
import { sqlite } from "./internal/journal/sqlite.js"
import { migrate } from "./internal/migrations.js"
import { watchFile } from "./internal/sqliteFile.js"

const connectionsAtOnce = 4
const answerLimit = "10 seconds"
const racesLimit = 1000
const listedAtOnce = 500
const prunedAtOnce = 5000

type Row = { readonly entry: string }

const unavailable = (problem: string): JournalError =>
  new JournalError({ reason: "Unavailable", message: `The Journal's database failed: ${problem}` })

/** PostgreSQL undoes a statement that met another in a deadlock, or at a strict isolation, and asks for it again. */
const isConflict = (error: SqlError | JournalError): boolean =>
  error._tag === "SqlError" && ["40001", "40P01"].includes(codeOf(error))

/** A Journal in the context's database, whose tables it creates and migrates. */
export const make: Effect.Effect<Journal.Journal, JournalError, SqlClient> = Effect.gen(function* () {
  const sql = yield* SqlClient
  const { commit, hasOneWriter, isRefusal, migrations, prepare } = sql.onDialectOrElse({
    sqlite: () => sqlite,
    orElse: () => postgres
  })(sql)
  const permits = yield* Effect.makeSemaphore(hasOneWriter ? 1 : connectionsAtOnce)

  const requireInPlace = yield* Effect.zipRight(waitForLocks(sql), migrate(sql, "journal", migrations)).pipe(
    Effect.zipRight(hasOneWriter ? watchFile(sql) : Effect.succeed(Effect.void)),
    Effect.catchTags({
      SqlError: (error) => unavailable(describe(error)),
      NewerVersion: ({ message }) => new JournalError({ reason: "NewerVersion", message })
    })
  )

  const apart = <A>(effect: Effect.Effect<A, SqlError | JournalError>): Effect.Effect<A, JournalError> =>
    whileBusy(Effect.zipRight(requireInPlace, Effect.zipRight(prepare, effect))).pipe(
      Effect.retry({ while: isConflict, times: 100 }),
      Effect.zipLeft(requireInPlace),
      Effect.catchTag("SqlError", (error) => unavailable(describe(error))),
      // A commit that fails is a defect to the client, and an outage to a sender.
      Effect.catchAllDefect((defect) => unavailable(describe(defect as SqlError))),
      // A statement inside a transaction cannot be interrupted, and the limit must not wait for it.
      Effect.disconnect,
      Effect.timeoutFail({
        duration: answerLimit,
        onTimeout: () => unavailable(`no answer in ${answerLimit}. Do callers' transactions hold all its connections?`)
      }),
      permits.withPermits(1),
      Effect.mapInputContext((_: Context.Context<never>) => Context.empty())
    )

  const ready = Effect.flatMap(isInTransaction, (isInside) =>
    hasOneWriter && isInside
      ? new JournalError({
          reason: "InTransaction",
          message:
            "A send must be committed before it is broadcast, and SQLite cannot do that inside your transaction. Send outside it."
        })
      : requireInPlace
  )

  const decodeAll = (rows: ReadonlyArray<Row>) =>
    Exit.fromEither(Either.all(rows.map((row) => Format.entry.decode(row.entry))))

  /** Concurrent requests share one use of the database. If it refuses one among several, it does not say which. */
  const shared = <Request, A>(
    use: (requests: ReadonlyArray<Request>) => Effect.Effect<Answers<A, JournalError>, SqlError | JournalError>
  ) =>
    batching((requests: ReadonlyArray<Request>) =>
      apart(
        Effect.catchIf(
          Effect.suspend(() => use(requests)),
          (error) => requests.length > 1 && error._tag === "SqlError" && isRefusal(error),
          () => Effect.succeed("Refused" as const)
        )
      )
    )

  const entriesOf = (ids: ReadonlyArray<string>) =>
    Effect.map(
      sql<Row & { readonly id: string }>`SELECT id, entry FROM effect_web3_sends WHERE id IN ${sql.in(ids)}`,
      (rows) => {
        const found = new Map(rows.map(({ id, entry }) => [id, Exit.fromEither(Format.entry.decode(entry))]))
        return ids.map(
          (id): Exit.Exit<Format.Stored | undefined, JournalError> => found.get(id) ?? Exit.succeed(undefined)
        )
      }
    )

  const read = shared(entriesOf)
  const write = shared(commit)

  const modify = (
    wanted: JournalStore.Write,
    racesLeft: number
  ): Effect.Effect<Format.Slot<Format.Stored>, JournalError> =>
    // With several writers each lane has its own commits, so that one whose row is locked holds up no other.
    Effect.flatMap(write(hasOneWriter ? "" : wanted.lane, wanted), (slot) => {
      if (slot !== undefined) return Effect.succeed(slot)
      return racesLeft > 0 ? modify(wanted, racesLeft - 1) : Effect.fail(unavailable("other writers always came first"))
    })

  // It walks the primary key, and `+ 0` keeps the planner from the index of times, by which each step would read them all.
  const pruneFrom = Effect.fnUntraced(function* (first: string, before: number) {
    const [next] = yield* sql<{ readonly id: string }>`SELECT id FROM effect_web3_sends
      WHERE id >= ${first} ORDER BY id LIMIT 1 OFFSET ${prunedAtOnce}`
    const { length } = yield* sql`DELETE FROM effect_web3_sends
      WHERE id >= ${first} ${next === undefined ? sql`` : sql`AND id < ${next.id}`} AND settled + 0 < ${before} RETURNING id`
    return { next: next?.id, pruned: length }
  })

  const select = (rows: Effect.Effect<ReadonlyArray<Row>, SqlError>) => apart(Effect.flatMap(rows, decodeAll))
  return JournalStore.toJournal({
    ready,
    // With one writer, a read beside the caller's transaction would wait for it to end, so it joins it.
    get: (id) =>
      Effect.flatMap(isInTransaction, (isInside) =>
        hasOneWriter && isInside
          ? Effect.flatMap(
              Effect.mapError(entriesOf([id]), (error) => unavailable(describe(error))),
              ([entry]) => entry!
            )
          : read("", id)
      ),
    unsettled: (lane) => select(sql`SELECT entry FROM effect_web3_sends WHERE lane = ${lane} AND settled IS NULL`),
    minedAt: (lane, nonce) =>
      Effect.map(
        select(sql`SELECT entry FROM effect_web3_sends WHERE lane = ${lane} AND nonce = ${nonce} ORDER BY settled`),
        (entries) =>
          entries.findLast((entry): entry is Format.Entry => !Format.isForeign(entry) && Format.isMined(entry))
      ),
    modify: (lane, id, change) => modify({ lane, id, change }, racesLimit),
    // A page at a time, as each use of the database has a time limit.
    index: Effect.fnUntraced(function* (filter) {
      const found: Array<Format.Listed> = []
      const ofSender = filter.from === undefined ? sql`` : sql`AND lane LIKE ${`%:${filter.from}`}`
      for (let after: string | undefined = ""; after !== undefined; ) {
        const page: ReadonlyArray<Format.Stored> = yield* select(
          filter.isOpen
            ? sql`SELECT entry FROM effect_web3_sends WHERE settled IS NULL ${ofSender}`
            : sql`SELECT entry FROM effect_web3_sends WHERE id > ${after} ${ofSender} ORDER BY id LIMIT ${listedAtOnce}`
        )
        for (const entry of page) found.push(...Format.listed(entry, filter))
        after = filter.isOpen || page.length < listedAtOnce ? undefined : page.at(-1)!.id
      }
      return found
    }),
    prune: Effect.fnUntraced(function* (before) {
      yield* ready
      const limit = Math.ceil(before)
      const old = yield* apart(sql`SELECT id FROM effect_web3_sends WHERE settled < ${limit} LIMIT 1`)
      let total = 0
      for (let first: string | undefined = old.length > 0 ? "" : undefined; first !== undefined; ) {
        const step: { next: string | undefined; pruned: number } = yield* apart(pruneFrom(first, limit))
        total += step.pruned
        first = step.next
      }
      return total
    })
  })
})

/** The Journal in SQLite, for one machine, or in PostgreSQL, for replicas that share a key. */
export const layer: Layer.Layer<Journal.Journal, JournalError, SqlClient> = Layer.effect(Journal.Journal, make)
