import { Either } from "effect"
import { attempt } from "./internal/codec.js"
import * as requests from "./internal/requests.js"
import { chainSource, isWhole } from "./internal/stream/chainSource.js"
import { LogFeed } from "./internal/stream/logFeed.js"
import type { Selection } from "./internal/stream/selection.js"
import type { LogFilter } from "./Requests.js"
import type { Log } from "./Results.js"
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
 */
export const stream = (options: Options = {}): Source.Source<Event> =>
  chainSource(
    "Logs.stream",
    options,
    selectionOf(options),
    (place, selection) => new LogFeed(place, selection, options.maxRange ?? 10_000)
  )
