import { Effect, Stream } from "effect"
import { Provider, Shared } from "./internal/service.js"
import { type Head, tracker } from "./internal/tracker.js"

export type { Head } from "./internal/tracker.js"

/**
 * The current head, then each that differs from the one before, even if it is no higher. A slow listener sees only
 * the newest. All listeners of a Provider share one tracker, which rides out failures and runs only while they listen.
 */
export const changes: Stream.Stream<Head, never, Provider> = Stream.unwrapScoped(
  Effect.map(
    Effect.flatMap(tracker, ({ listen }) => listen),
    (heads) => Stream.fromQueue(heads)
  )
)

/** Asks the tracker to look now. It does not wait, and many asks make one look. */
export const refresh: Effect.Effect<void, never, Provider> = Effect.flatMap(tracker, ({ refresh }) => refresh)

/** From now on, this Provider's reads of "latest" see at least this block, unless it turns out to be gone. */
export const observe = (blockNumber: bigint): Effect.Effect<void, never, Provider> =>
  Effect.map(Provider, (provider) => provider[Shared].observe(blockNumber))
