// Hands outcomes to a consumer, in the transaction that moves its cursor.
import type { SqlError } from "@effect/sql/SqlError"
import type { JournalError } from "@effect-web3/send"
import type { InvalidRequest } from "@effect-web3/transaction"
import { Data, Effect, Exit, Predicate } from "effect"
import { isDisconnection } from "../disconnection.js"
import { requireName } from "./item.js"
import { enduring } from "./loop.js"
import { sequence } from "./sequence.js"
import { final, type Outcome } from "./status.js"
import { failed, isCollision, locking, read, type Store, transact, write } from "./store.js"
import { lastOrdinal } from "./tables.js"

const outcomesAtOnce = 200

type Handler<E, R> = (outcomes: ReadonlyArray<Outcome>) => Effect.Effect<unknown, E, R>

/** Keeps a failure of the handler apart from those of the store. */
class HandlerFailed<E> extends Data.TaggedClass("HandlerFailed")<{ readonly error: E }> {}

/** The handler's own statements fail too when the database restarts, and that is not the handler's fault. */
const isPassing = (error: unknown): error is SqlError =>
  Predicate.isTagged(error, "SqlError") && (isDisconnection(error as SqlError) || isCollision(error as SqlError))

const deliver = Effect.fnUntraced(function* <E, R>(store: Store, name: string, handler: Handler<E, R>) {
  const { sql, chainId } = store
  const isMine = sql`chain = ${chainId} AND name = ${name}`
  const [cursor] =
    yield* sql`SELECT ordinal FROM effect_web3_outbox_cursors WHERE ${isMine} ${locking(store, "FOR UPDATE SKIP LOCKED")}`
  if (cursor === undefined) return false
  const rows = yield* sql<{ readonly key: string; readonly outcome: string; readonly ordinal: unknown }>`
    SELECT key, outcome, ordinal FROM effect_web3_outbox
    WHERE chain = ${chainId} AND ordinal > ${Number(cursor.ordinal)} ORDER BY ordinal LIMIT ${outcomesAtOnce}`
  if (rows.length === 0) return false
  const outcomes = yield* Effect.forEach(rows, ({ key, outcome }) =>
    Effect.map(Exit.fromEither(final.decode(outcome)), (status): Outcome => ({ key, ...status }))
  )
  yield* Effect.mapError(handler(outcomes), (error) => (isPassing(error) ? error : new HandlerFailed({ error })))
  yield* sql`UPDATE effect_web3_outbox_cursors SET ordinal = ${Number(rows.at(-1)!.ordinal)} WHERE ${isMine}`
  return rows.length === outcomesAtOnce
})

export const consume = <E, R>(
  store: Store,
  name: string,
  handler: Handler<E, R>
): Effect.Effect<never, E | InvalidRequest | JournalError, R> => {
  const { sql, chainId, pollMillis } = store
  const ordinalOf = (cursor: string) =>
    sql`(SELECT ordinal FROM effect_web3_outbox_cursors WHERE chain = ${chainId} AND name = ${cursor})`

  const round = Effect.gen(function* () {
    const hasMore = yield* sequence(store)
    const [cursors] = yield* read(store, sql`SELECT ${ordinalOf(name)} AS seen, ${ordinalOf(lastOrdinal)} AS given`)
    if (cursors!.seen === null) {
      const register = sql`INSERT INTO effect_web3_outbox_cursors (chain, name, ordinal) VALUES (${chainId}, ${name}, 0)
        ON CONFLICT (chain, name) DO NOTHING`
      yield* write(store, register)
    }
    const isBehind =
      Number(cursors!.seen) < Number(cursors!.given) &&
      (yield* Effect.catchAll(
        transact(store, deliver(store, name, handler)),
        (error): Effect.Effect<boolean, JournalError | HandlerFailed<E>> => {
          if (error._tag !== "SqlError") return Effect.fail(error)
          return isCollision(error) ? Effect.succeed(false) : Effect.fail(failed(error))
        }
      ))
    if (!hasMore && !isBehind) yield* Effect.sleep(pollMillis)
  })

  return Effect.zipRight(
    requireName("name", name),
    enduring(`The consumer ${JSON.stringify(name)}`, pollMillis, round)
  ).pipe(Effect.mapError((error) => (error instanceof HandlerFailed ? error.error : error)))
}
