import { SqlClient } from "@effect/sql/SqlClient"
import type { AbiError } from "@effect-web3/abi"
import { retentionMillis } from "@effect-web3/journal"
import type { Provider } from "@effect-web3/provider"
import { Journal, type JournalError, type KeyConflict } from "@effect-web3/send"
import { InvalidRequest, type TxRequest } from "@effect-web3/transaction"
import { Context, type Duration, Effect, Layer, type Option } from "effect"
import type { EnqueueOptions } from "./internal/outbox/item.js"
import * as Outcomes from "./internal/outbox/outcomes.js"
import * as Pruning from "./internal/outbox/pruning.js"
import * as Queue from "./internal/outbox/queue.js"
import type { Outcome, Status } from "./internal/outbox/status.js"
import { open, type Store } from "./internal/outbox/store.js"
import * as Worker from "./internal/outbox/worker.js"
import * as SqlJournal from "./SqlJournal.js"

export type { EnqueueOptions } from "./internal/outbox/item.js"
export type { Outcome, Status } from "./internal/outbox/status.js"
export type { RunOptions } from "./internal/outbox/worker.js"

const StoreKey: unique symbol = Symbol.for("@effect-web3/sql/Outbox/store")

/** One chain's queue of sends, in your database. */
export interface Outbox {
  readonly chainId: number
  readonly [StoreKey]: unknown
}

/** The tag of the Outbox service. */
export const Outbox: Context.Tag<Outbox, Outbox> = Context.GenericTag("@effect-web3/sql/Outbox")

/** The options of `layer`. */
export interface Options {
  readonly chainId: number
  /** How often an idle worker or consumer asks the database. Default 250 milliseconds. */
  readonly pollInterval?: Duration.DurationInput | undefined
}

const make = Effect.fnUntraced(function* ({ chainId, pollInterval = "250 millis" }: Options) {
  if (!Number.isSafeInteger(chainId) || chainId < 0) {
    return yield* new InvalidRequest({ field: "chainId", problem: "Expected a whole number from zero up" })
  }
  const pollMillis = yield* Worker.millisOf("pollInterval", pollInterval)
  const opened = yield* open(yield* SqlClient, yield* SqlJournal.make, chainId, pollMillis)
  const store: Store = { ...opened, journal: Pruning.sparingOpenItems(opened) }
  return Context.add(Context.make(Outbox, { chainId, [StoreKey]: store }), Journal.Journal, store.journal)
})

/** An Outbox and its Journal in SQLite or PostgreSQL, whose tables it creates and migrates. It needs no node. */
export const layer = (
  options: Options
): Layer.Layer<Outbox | Journal.Journal, InvalidRequest | JournalError, SqlClient> => Layer.effectContext(make(options))

const withStore = <A, E, R>(use: (store: Store) => Effect.Effect<A, E, R>): Effect.Effect<A, E, R | Outbox> =>
  Effect.flatMap(Outbox, (outbox) => use(outbox[StoreKey] as Store))

/**
 * Queues a send under a `once` key, in the caller's SQL transaction if there is one. It is `false` when the key is
 * queued already with the same content, and then nothing changes.
 *
 * @example
 * ```ts
 * import { Outbox } from "effect-web3/sql"
 *
 * const queue = Outbox.enqueue("invoice:42", { to: "0x00000000000000000000000000000000000a11ce", value: 1n })
 * ```
 */
export const enqueue = (
  key: string,
  request: TxRequest<unknown, unknown, unknown>,
  options: EnqueueOptions = {}
): Effect.Effect<boolean, InvalidRequest | AbiError | KeyConflict | JournalError, Outbox> =>
  withStore((store) => Queue.enqueue(store, key, request, options))

/** Where an item stands. `None` when no item has this key. It does not ask the node. */
export const status = (key: string): Effect.Effect<Option.Option<Status>, JournalError, Outbox> =>
  withStore((store) => Queue.status(store, key))

/**
 * Cancels an item, in the caller's SQL transaction if there is one, and gives its status. One that was never signed is
 * `Cancelled` at once. For any other it is a race, which a worker runs.
 */
export const cancel = (key: string): Effect.Effect<Option.Option<Status>, JournalError, Outbox> =>
  withStore((store) => Queue.cancel(store, key))

/**
 * A worker, which pays the items from these accounts with the parameters of `withParam`. Any number may run at once. It
 * waits out the failures of the node and the database, and ends only with one that waiting cannot cure.
 *
 * @example
 * ```ts
 * import { Effect } from "effect"
 * import { Account } from "effect-web3"
 * import { Outbox } from "effect-web3/sql"
 *
 * const worker = Effect.flatMap(Account.fromConfig, (account) => Outbox.run({ accounts: [account] }))
 * ```
 */
export const run = (
  options: Worker.RunOptions
): Effect.Effect<never, InvalidRequest | JournalError, Outbox | Provider.Provider> =>
  withStore((store) => Worker.run(store, options))

/**
 * Hands each final outcome to a handler, in batches, for ever. The handler runs in the transaction that records how far
 * this name has got, so its writes on the same client happen exactly once. Consumers of one name take turns.
 */
export const consume = <E, R>(
  name: string,
  handler: (outcomes: ReadonlyArray<Outcome>) => Effect.Effect<unknown, E, R>
): Effect.Effect<never, E | InvalidRequest | JournalError, R | Outbox> =>
  withStore((store) => Outcomes.consume(store, name, handler))

/**
 * Forgets the items that ended longer ago than this and that every consumer has seen, and counts them. A forgotten key
 * can be queued and paid again.
 */
export const prune = (olderThan: Duration.DurationInput): Effect.Effect<number, JournalError, Outbox> =>
  Effect.flatMap(retentionMillis(olderThan), (age) => withStore((store) => Pruning.prune(store, age)))
