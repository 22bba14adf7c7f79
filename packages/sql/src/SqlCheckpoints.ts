import { randomUUID } from "node:crypto"
import { SqlClient } from "@effect/sql/SqlClient"
import { Hex } from "@effect-web3/primitives"
import { CheckpointConflict, CheckpointError, Checkpoints } from "@effect-web3/provider"
import { Array as Arr, Clock, Data, Duration, Effect, Layer, Option, Schema } from "effect"
import { answerLimit, Client, migrated, query, requireConnection, transact } from "./internal/checkpoints/database.js"
import { migrations } from "./internal/checkpoints/tables.js"
import { watchlistsIn } from "./internal/checkpoints/watchlists.js"
import { whileBusy } from "./internal/errors.js"

const rowsAtOnce = 200

// Drivers give a BIGINT as a number, a string or a bigint.
const Whole = Schema.Union(Schema.BigInt, Schema.BigIntFromNumber, Schema.BigIntFromSelf)

const Saved = Schema.Struct({
  fingerprint: Schema.String,
  next: Whole,
  anchor: Schema.NullOr(Hex.Schema),
  kept: Schema.NullOr(Whole),
  noted: Whole,
  notes: Schema.Array(Schema.String),
  blocks: Schema.Array(Schema.Struct({ number: Whole, hash: Hex.Schema, data: Schema.parseJson() }))
}).pipe(
  Schema.filter(({ noted, notes }) => BigInt(notes.length) === noted),
  Schema.filter(({ blocks, kept, next }) =>
    kept === null
      ? blocks.every(({ number }, at) => number === next - BigInt(blocks.length - at))
      : BigInt(blocks.length) === kept && (blocks.at(-1)?.number ?? next - 1n) === next - 1n
  )
)

interface Row {
  readonly owner: string | null
  readonly expires: unknown
  readonly next: string | number | bigint | null
}

/** Keeps a failure of the consumer's work apart from those of the store. */
class WorkFailed<E> extends Data.TaggedClass("WorkFailed")<{ readonly error: E }> {}

const wentBack = (name: string): CheckpointError =>
  new CheckpointError({ message: `Checkpoint "${name}" is not where it was last saved`, reason: "Unavailable" })

/** Tells an anchor's row from that of the same block while it could still be undone. */
const keyOf = ({ data, hash, number }: Checkpoints.Checkpoint["blocks"][number]): string =>
  `${number} ${hash} ${data === null}`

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
      const notes = yield* query(sql`SELECT note FROM effect_web3_checkpoint_notes WHERE name = ${name} ORDER BY seq`)
      const saved = yield* Effect.mapError(
        Schema.decodeUnknown(Saved)({ ...row, blocks, notes: notes.map(({ note }) => note) }),
        () =>
          new CheckpointError({
            message: `The rows of checkpoint "${name}" are damaged. Restore them, or use Checkpoints.reset`
          })
      )
      return {
        fingerprint: saved.fingerprint,
        next: saved.next,
        blocks: saved.blocks,
        anchor: saved.anchor ?? undefined,
        ...(saved.notes.length > 0 && { notes: saved.notes })
      }
    })

    const claim = Effect.fnUntraced(function* (name: string) {
      const owner = randomUUID()
      const vacant = yield* awaitVacancy(name)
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

      let stored: Checkpoints.Checkpoint | undefined
      let isLoaded = false
      const remember = (checkpoint: Checkpoints.Checkpoint | undefined) => {
        stored = checkpoint
        isLoaded = true
      }
      const reload = Effect.map(load(name), (checkpoint) => {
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

      const save = Effect.fnUntraced(function* ({
        anchor,
        blocks,
        fingerprint,
        next,
        notes = []
      }: Checkpoints.Checkpoint) {
        const [had, has] = [new Set(stored?.blocks.map(keyOf)), new Set(blocks.map(keyOf))]
        const gone = (stored?.blocks ?? [])
          .filter((block) => !has.has(keyOf(block)))
          .map(({ number }) => Number(number))
        const added = blocks
          .filter((block) => !had.has(keyOf(block)))
          .map(({ data, hash, number }) => ({ name, number: Number(number), hash, data: JSON.stringify(data) }))
        for (const numbers of Arr.chunksOf(gone, rowsAtOnce)) {
          yield* sql`DELETE FROM effect_web3_checkpoint_blocks WHERE name = ${name} AND number IN ${sql.in(numbers)}`
        }
        for (const rows of Arr.chunksOf(added, rowsAtOnce)) {
          yield* sql`INSERT INTO effect_web3_checkpoint_blocks ${sql.insert(rows)}`
        }
        const noted = stored?.notes?.length ?? 0
        const newNotes = notes.slice(noted).map((note, at) => ({ name, seq: noted + at, note }))
        for (const rows of Arr.chunksOf(newNotes, rowsAtOnce)) {
          yield* sql`INSERT INTO effect_web3_checkpoint_notes ${sql.insert(rows)}`
        }
        yield* sql`UPDATE effect_web3_checkpoints
        SET fingerprint = ${fingerprint}, next = ${Number(next)}, anchor = ${anchor ?? null}, kept = ${blocks.length},
          noted = ${notes.length}
        WHERE name = ${name}`
      })

      const forget = [
        sql`DELETE FROM effect_web3_checkpoint_notes WHERE name = ${name}`,
        sql`DELETE FROM effect_web3_checkpoint_blocks WHERE name = ${name}`,
        sql`DELETE FROM effect_web3_checkpoints WHERE name = ${name}`
      ]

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
              save(checkpoint)
            ])
          ).pipe(
            Effect.mapBoth({
              onSuccess: () => remember(checkpoint),
              onFailure: (error) => (error._tag === "WorkFailed" ? error.error : error)
            })
          ),
        forget: transact(sql, Effect.all([renew, ...forget], { discard: true }))
      } satisfies Checkpoints.Claim
    })

    yield* migrated(sql, "checkpoints", migrations)

    return Checkpoints.Checkpoints.of({
      ...{ [Client]: sql },
      claim,
      watchlists: watchlistsIn(sql),
      nextBlock: (name) => Effect.map(rowOf(name), (row) => Option.map(Option.fromNullable(row?.next), BigInt))
    })
  })

/** Checkpoints in SQLite or PostgreSQL. What a consumer writes with the same client commits with its checkpoint. */
export const layer: Layer.Layer<Checkpoints.Checkpoints, CheckpointError, SqlClient> = Layer.effect(
  Checkpoints.Checkpoints,
  make()
)
