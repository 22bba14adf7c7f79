import type { Hex } from "@effect-web3/primitives"
import { Either } from "effect"
import { partOf } from "./internal/plan/part.js"
import { blockFeed } from "./internal/stream/blockFeed.js"
import { chainSource } from "./internal/stream/chainSource.js"
import type { Block, Transaction } from "./Results.js"
import type * as Source from "./Source.js"

/** A block that joined the canonical chain, or one that was delivered and has left it. */
export interface Event<T extends Hex | Transaction = Hex> {
  readonly _tag: "Added" | "Removed"
  readonly block: Block<T>
}

/** Which blocks, and how to follow them. */
export interface Options<Full extends boolean = boolean> extends Source.Options {
  /** Whole transactions in place of their hashes. */
  readonly full?: Full | undefined
}

/** Blocks from history into the present. Each `Added` block is the child of the last one that was not `Removed`. */
export const stream = <Full extends boolean = false>(
  options: Options<Full> = {}
): Source.Source<Event<Full extends true ? Transaction : Hex>> =>
  chainSource(
    "Blocks.stream",
    options,
    Either.right({ full: options.full ?? false }),
    (place, { full }) => blockFeed(place, full),
    ({ full }) => partOf({ _tag: "Blocks", full }, options)
  ) as Source.Source<never>
