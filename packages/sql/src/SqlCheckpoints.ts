import { randomUUID } from "node:crypto"
import { SqlClient } from "@effect/sql/SqlClient"
import type { SqlError } from "@effect/sql/SqlError"
import { Hex } from "@effect-web3/primitives"
import { CheckpointConflict, CheckpointError, Checkpoints } from "@effect-web3/provider"
import { Clock, Data, Duration, Effect, Layer, Option, Predicate, Schema } from "effect"
import { describe, transaction, whileBusy } from "./internal/errors.js"
import { migrate } from "./internal/migrations.js"

// Columns are single words, so that a client's name transforms leave them alone.
const migrations = [
  [
    `CREATE TABLE effect_web3_checkpoints (
      name TEXT PRIMARY KEY, owner TEXT, expires BIGINT NOT NULL, fingerprint TEXT, next BIGINT, anchor TEXT)`,
    `CREATE TABLE effect_web3_checkpoint_blocks (
      name TEXT NOT NULL, number BIGINT NOT NULL, hash TEXT NOT NULL, data TEXT NOT NULL, PRIMARY KEY (name, number))`
  ]
]

const answerLimit = "2 seconds"

// Drivers give a BIGINT as a number, a string or a bigint.
const Whole = Schema.Union(Schema.BigInt, Schema.BigIntFromNumber, Schema.BigIntFromSelf)

const Saved = Schema.Struct({
  fingerprint: Schema.String,
  next: Whole,
  anchor: Schema.NullOr(Hex.Schema),
  blocks: Schema.Array(Schema.Struct({ number: Whole, hash: Hex.Schema, data: Schema.parseJson() }))
}).pipe(
  Schema.filter(({ blocks, next }) => blocks.every(({ number }, at) => number === next - BigInt(blocks.length - at)))
)

interface Row {
  readonly owner: string | null
  readonly expires: unknown
  readonly next: string | number | bigint | null
}

/** Keeps a failure of the consumer's work apart from those of the store. */
class WorkFailed<E> extends Data.TaggedClass("WorkFailed")<{ readonly error: E }> {}

const failed = (error: SqlError): CheckpointError =>
  new CheckpointError({ message: `The checkpoints' database failed: ${describe(error)}` })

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
    const leaseEnd = Effect.map(Clock.currentTimeMillis, (now) => Math.floor(now) + leaseMillis)

    // The libsql client answers nothing more once it could not begin a transaction, so a retry would wait for ever.
    const isResponsive = Effect.isSuccess(Effect.timeout(sql`SELECT 1`, answerLimit))

    const transact = <A, E extends { readonly _tag: string }, R>(effect: Effect.Effect<A, E | SqlError, R>) =>
      transaction(sql)(effect).pipe(
        // The client makes a defect of a commit that fails.
        Effect.catchSomeDefect((defect) =>
          Predicate.isTagged(defect, "SqlError") ? Option.some(Effect.fail(defect as SqlError)) : Option.none()
        ),
        Effect.tapError((error) =>
          error._tag === "SqlError" ? Effect.unlessEffect(failed(error as SqlError), isResponsive) : Effect.void
        ),
        whileBusy,
        Effect.mapError((error) =>
          error._tag === "SqlError" ? failed(error as SqlError) : (error as Exclude<E, SqlError> | CheckpointError)
        )
      )

    const query = <A>(statement: Effect.Effect<A, SqlError>) => Effect.mapError(whileBusy(statement), failed)

    const rowOf = (name: string) =>
      Effect.map(query(sql<Row>`SELECT * FROM effect_web3_checkpoints WHERE name = ${name}`), ([row]) => row)

    const inUse = (checkpoint: string) => new CheckpointConflict({ checkpoint, reason: "InUse" })

    /** A lease that is renewed has a live owner, and one that runs out had not. Gives the row as it may be taken. */
    const awaitVacancy = Effect.fnUntraced(function* (name: string) {
      const first = yield* rowOf(name)
      const deadline = Math.min(Number(first?.expires), yield* leaseEnd)
      let row = first
      while (row?.owner && (yield* Clock.currentTimeMillis) < deadline) {
        yield* Effect.sleep(leaseMillis / 12)
        row = yield* rowOf(name)
        if (row?.owner && Number(row.expires) !== Number(first?.expires)) return yield* inUse(name)
      }
      return row
    })

    const load = Effect.fnUntraced(function* (name: string) {
      const row = yield* rowOf(name)
      if (!row || row.next === null) return undefined
      const blocks = yield* query(sql`SELECT * FROM effect_web3_checkpoint_blocks WHERE name = ${name} ORDER BY number`)
      const saved = yield* Effect.mapError(
        Schema.decodeUnknown(Saved)({ ...row, blocks }),
        () =>
          new CheckpointError({
            message: `The rows of checkpoint "${name}" are damaged. Restore them, or use Checkpoints.reset`
          })
      )
      return { ...saved, anchor: saved.anchor ?? undefined }
    })

    const claim = Effect.fnUntraced(function* (name: string) {
      const owner = randomUUID()
      const vacant = yield* awaitVacancy(name)
      const owned = (rows: ReadonlyArray<unknown>) => (rows.length === 1 ? Effect.void : Effect.fail(inUse(name)))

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
          sql`UPDATE effect_web3_checkpoints SET expires = ${expires} WHERE name = ${name} AND owner = ${owner} RETURNING name`,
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

      let stored = new Set<Hex>()
      const remember = (checkpoint: Checkpoints.Checkpoint | undefined) => {
        stored = new Set(checkpoint?.blocks.map((block) => block.hash))
      }

      const save = Effect.fnUntraced(function* ({ anchor, blocks, fingerprint, next }: Checkpoints.Checkpoint) {
        const added = blocks.filter((block) => !stored.has(block.hash))
        yield* sql`DELETE FROM effect_web3_checkpoint_blocks WHERE name = ${name}
        AND (number < ${Number(blocks[0]?.number ?? next)} OR number >= ${Number(added[0]?.number ?? next)})`
        for (const { data, hash, number } of added) {
          yield* sql`INSERT INTO effect_web3_checkpoint_blocks (name, number, hash, data)
          VALUES (${name}, ${Number(number)}, ${hash}, ${JSON.stringify(data)})`
        }
        yield* sql`UPDATE effect_web3_checkpoints SET fingerprint = ${fingerprint}, next = ${Number(next)}, anchor = ${anchor ?? null}
        WHERE name = ${name}`
      })

      const forget = [
        sql`DELETE FROM effect_web3_checkpoint_blocks WHERE name = ${name}`,
        sql`DELETE FROM effect_web3_checkpoints WHERE name = ${name}`
      ]

      return {
        load: Effect.map(Effect.tap(load(name), remember), Option.fromNullable),
        commit: <E, R>(checkpoint: Checkpoints.Checkpoint, work: Effect.Effect<unknown, E, R>) =>
          transact(
            Effect.all([renew, Effect.mapError(work, (error) => new WorkFailed({ error })), save(checkpoint)])
          ).pipe(
            Effect.mapBoth({
              onSuccess: () => remember(checkpoint),
              onFailure: (error) => (error._tag === "WorkFailed" ? error.error : error)
            })
          ),
        forget: transact(Effect.all([renew, ...forget], { discard: true }))
      } satisfies Checkpoints.Claim
    })

    yield* Effect.mapError(migrate(sql, "checkpoints", migrations), (error) =>
      error._tag === "SqlError" ? failed(error) : new CheckpointError({ message: error.message })
    )

    return Checkpoints.Checkpoints.of({
      claim,
      nextBlock: (name) => Effect.map(rowOf(name), (row) => Option.map(Option.fromNullable(row?.next), BigInt))
    })
  })

/** Checkpoints in SQLite or PostgreSQL. What a consumer writes with the same client commits with its checkpoint. */
export const layer: Layer.Layer<Checkpoints.Checkpoints, CheckpointError, SqlClient> = Layer.effect(
  Checkpoints.Checkpoints,
  make()
)
