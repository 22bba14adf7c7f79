import type { Address } from "@effect-web3/primitives"
import { Effect, Either } from "effect"
import type { Checkpoints } from "./internal/checkpoints.js"
import { watchlistStore } from "./internal/plan/members.js"
import { makeWatchlist, parseAddresses, type Watchlist } from "./internal/plan/part.js"
import { partsOf, type Source } from "./internal/source.js"
import { CheckpointError } from "./StreamErrors.js"

export type { Watchlist }

/** A Watchlist that the store of checkpoints keeps. */
export interface Named extends Watchlist<CheckpointError, Checkpoints> {
  readonly name: string
}

/**
 * The addresses that a Source's events name. Each counts from the block of its event, and leaves with it in a reorg.
 * `addressesOf` must be pure.
 */
export const fromEvents = <A, E, R>(
  source: Source<A, E, R>,
  addressesOf: (event: A) => Address | ReadonlyArray<Address> | undefined
): Watchlist<E, R> => makeWatchlist({ _tag: "FromEvents", parts: partsOf("Watchlist.fromEvents", source), addressesOf })

/** The list of this name, which is empty until something is added. */
export const named = (name: string): Named => ({ ...makeWatchlist({ _tag: "Named", name }), name })

/**
 * Adds addresses, and gives the first block in which all of them count: the first that no stream of this list has read,
 * in any process. One that is there already keeps its block.
 */
export const add = (
  { name }: Named,
  addresses: Address | ReadonlyArray<Address>
): Effect.Effect<bigint, CheckpointError, Checkpoints> =>
  Effect.flatMap(watchlistStore, (store) =>
    Either.match(parseAddresses(addresses), {
      onLeft: (problem) =>
        Effect.fail(new CheckpointError({ message: `Nothing was added to Watchlist "${name}": ${problem}` })),
      onRight: (valid) => store.add(name, valid)
    })
  )
