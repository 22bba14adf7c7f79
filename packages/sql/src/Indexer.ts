import { SqlClient } from "@effect/sql/SqlClient"
import { Batches, type CheckpointConflict, CheckpointError, Checkpoints, Source } from "@effect-web3/provider"
import { Array as Arr, Effect, Either, Option, Predicate } from "effect"
import { isKeptBy } from "./internal/checkpoints/database.js"
import { UndoLog } from "./internal/indexer/undoLog.js"
import * as SqlCheckpoints from "./SqlCheckpoints.js"

/** The options of `run`. */
export interface Options {
  /** The tables that the handler writes, each with a primary key. A reorg undoes nothing in any other. */
  readonly tables: ReadonlyArray<string>
}

/** The events from an index on, block by block. */
const blocksIn = <A>({ blockNumbers, events }: Batches.Batch<A>, first: number) => {
  const blocks = new Map<bigint, Arr.NonEmptyArray<A>>()
  for (let at = first; at < events.length; at++) {
    const [number, event] = [blockNumbers[at]!, events[at]!]
    if (blocks.has(number)) blocks.get(number)!.push(event)
    else blocks.set(number, [event])
  }
  return [...blocks]
}

/**
 * Keeps SQL tables equal to what `handle` would have made of the canonical chain alone. It gets only `Added` events,
 * whole blocks at a time, in the transaction of its checkpoint. A reorg undoes its writes in `tables`.
 *
 * @example
 * ```ts
 * import { SqlClient } from "@effect/sql/SqlClient"
 * import { Effect } from "effect"
 * import { Contract, Erc20 } from "effect-web3"
 * import { Indexer } from "effect-web3/sql"
 *
 * const usdc = Contract.make(Erc20.abi, "0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48")
 * const index = Effect.flatMap(SqlClient, (sql) =>
 *   Indexer.run("holders", usdc.events.Transfer({}, { fromBlock: 0n }), { tables: ["holders"] }, (events) =>
 *     Effect.forEach(events, ({ args }) => sql`INSERT INTO holders VALUES (${args.to}) ON CONFLICT DO NOTHING`)
 *   )
 * )
 * ```
 */
export const run = <A, E, R, E2, R2>(
  name: string,
  source: Source<A, E, R>,
  options: Options,
  handle: (events: Arr.NonEmptyReadonlyArray<A>) => Effect.Effect<unknown, E2, R2>
): Effect.Effect<
  void,
  E | E2 | CheckpointConflict | CheckpointError,
  Exclude<R | R2, Checkpoints.Checkpoints> | SqlClient
> =>
  Effect.gen(function* () {
    const { tables } = options
    if (!Array.isArray(tables) || tables.length === 0 || !tables.every(Predicate.isString)) {
      return yield* new CheckpointError({
        message: `Indexer "${name}" needs \`tables\`: the names of those that it writes`
      })
    }
    const sql = yield* SqlClient
    const log = new UndoLog(sql, name, tables)
    const given = yield* Effect.serviceOption(Checkpoints.Checkpoints)
    const store = Option.isSome(given) ? given.value : yield* SqlCheckpoints.make()
    if (!isKeptBy(store, sql)) {
      return yield* new CheckpointError({
        message: "An Indexer's checkpoint must commit with its tables. Use SqlCheckpoints, on the same SqlClient"
      })
    }
    yield* log.open

    const apply = Effect.fnUntraced(function* (batch: Batches.Batch<A>) {
      const { blockNumbers, events, final, from, next } = batch
      if (next < from) return yield* log.undoFrom(next)
      yield* log.keepBetween(final, from)
      const settled = events.slice(0, blockNumbers.findLastIndex((number) => number <= final) + 1)
      if (Arr.isNonEmptyArray(settled)) yield* handle(settled)
      const open = blocksIn(batch, settled.length)
      if (open.length > 0) yield* log.record(open.map(([number, some]) => [number, Effect.suspend(() => handle(some))]))
    })

    // A checkpoint of `Checkpoints.consume` has no undo log, so it must not pass for an Indexer's.
    const own = Source.filterMap(source, "Indexer", (event) => Either.right(Option.some(event)))
    yield* Effect.provideService(Batches.consume(name, own, apply), Checkpoints.Checkpoints, store)
  })
