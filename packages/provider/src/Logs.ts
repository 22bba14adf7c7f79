import { Either } from "effect"
import { attempt } from "./internal/codec.js"
import {
  defaultMaxRange,
  type Include,
  isInclude,
  isWatchlist,
  listOf,
  partOf,
  type Watchlist
} from "./internal/plan/part.js"
import { planSource } from "./internal/plan/planSource.js"
import * as requests from "./internal/requests.js"
import type { Provider } from "./internal/service.js"
import { chainSource, checked } from "./internal/stream/chainSource.js"
import { LogFeed } from "./internal/stream/logFeed.js"
import { isWhole } from "./internal/stream/options.js"
import type { Selection } from "./internal/stream/selection.js"
import type { LogFilter } from "./Requests.js"
import type { Block, Log, Receipt, Transaction } from "./Results.js"
import type * as Source from "./Source.js"

/** A log that joined the canonical chain, or one that was delivered and has left it. */
export interface Event {
  readonly _tag: "Added" | "Removed"
  readonly log: Log
}

/** Which logs, and how to follow them. An empty list of addresses or topics allows any, as it does on a node. */
export interface Options extends Source.Options, Pick<LogFilter, "address" | "topics"> {
  /** The most blocks in one `eth_getLogs`. Default 10,000. A node's own lower limit is found without it. */
  readonly maxRange?: number | undefined
}

export type { Include }

/** What `include` can add to an event. */
export interface Included {
  /** Of its block. It costs no request where the node puts it in its logs. */
  readonly timestamp: bigint
  readonly block: Block
  readonly transaction: Transaction
  readonly receipt: Receipt
}

/** An event with the fields that `include` names. */
export type With<A, I extends Include> = [I] extends [never] ? A : A & Pick<Included, I>

/** The option that adds fields to each event. */
export interface Including<I extends Include> {
  readonly include?: ReadonlyArray<I> | undefined
}

/** The option `address`, where it may also be a Watchlist. */
export interface Watching<E, R> {
  readonly address?: Options["address"] | Watchlist<E, R>
}

const name = "Logs.stream"

const sorted = <A>(some: A | ReadonlyArray<A> | null | undefined): ReadonlyArray<A> =>
  [...new Set([some ?? []].flat() as Array<A>)].sort()

const selectionOf = ({ address, maxRange = 1, topics }: Options): Either.Either<Selection, string> =>
  isWhole(maxRange, 1)
    ? Either.map(attempt(requests.filter, { address, topics }, "options"), (filter) => ({
        addresses: sorted(filter.address),
        topics: (filter.topics ?? []).map((any) => sorted(any))
      }))
    : Either.left("maxRange must be a whole number from 1 up")

/**
 * Logs from history into the present. Apply every `Added` and undo every `Removed`, and you hold exactly the matching
 * logs of the canonical chain, in order.
 *
 * @example
 * ```ts
 * import { Effect, Stream } from "effect"
 * import { Logs } from "effect-web3"
 *
 * const logs = Logs.stream({ address: "0x00000000000000000000000000000000000a11ce", fromBlock: 0n })
 * const print = Stream.runForEach(logs, ({ _tag, log }) => Effect.log(`${_tag} in block ${log.blockNumber}`))
 * ```
 */
export const stream = <const I extends Include = never, E = never, R = never>(
  options: Omit<Options, "address"> & Watching<E, R> & Including<I> = {}
): Source.Source<With<Event, I>, Source.Error | E, Provider | R> => {
  const { address, include = [], maxRange = defaultMaxRange } = options
  const list = isWatchlist(address) ? listOf(address) : undefined
  const selection =
    Array.isArray(include) && include.every(isInclude)
      ? selectionOf({ ...options, address: isWatchlist(address) ? undefined : address })
      : Either.left('include must be a list of "timestamp", "block", "transaction" or "receipt"')
  const part = (selection: Selection) =>
    partOf({ _tag: "Logs", selection, lists: [list], include: sorted(include) }, options)
  return (
    list || include.length > 0
      ? planSource(
          name,
          Either.map(checked(name, options, selection), (valid) => [part(valid)])
        )
      : chainSource(name, options, selection, (place, valid) => new LogFeed(place, [valid], maxRange), part)
  ) as Source.Source<never>
}
