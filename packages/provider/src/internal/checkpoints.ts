import type { Address } from "@effect-web3/primitives"
import { Context, type Effect, type Option, type Scope } from "effect"
import type { CheckpointConflict, CheckpointError } from "../StreamErrors.js"
import type { Position } from "./source.js"

/** Where a consumer stands, and a fingerprint of the stream that it reads. */
export interface Checkpoint extends Position {
  readonly fingerprint: string
}

/** The sole use of one name, for the length of a scope. */
export interface Claim {
  readonly load: Effect.Effect<Option.Option<Checkpoint>, CheckpointError>
  /** Runs the work and saves the checkpoint, as one transaction where the store can. If the work fails, nothing is saved. */
  readonly commit: <E, R>(
    checkpoint: Checkpoint,
    work: Effect.Effect<unknown, E, R>
  ) => Effect.Effect<void, E | CheckpointConflict | CheckpointError, R>
  readonly forget: Effect.Effect<void, CheckpointConflict | CheckpointError>
}

/**
 * Named lists of addresses, which only grow. `add` and `reserve` of one list exclude each other, across processes, so no
 * address comes to count in a block that was read without it.
 */
export interface Watchlists {
  /** New addresses count from the first block that is not reserved. Gives the first block in which all of these count. */
  readonly add: (name: string, addresses: ReadonlyArray<Address>) => Effect.Effect<bigint, CheckpointError>
  /** Reserves the blocks up to this one. A list belongs to the first chain that does so, and another changes nothing. */
  readonly reserve: (
    name: string,
    chainId: number,
    upTo: bigint
  ) => Effect.Effect<{ readonly chainId: number; readonly length: number }, CheckpointError>
  /** At most `count` entries from this index on, in the order in which they were added. */
  readonly entries: (
    name: string,
    from: number,
    count: number
  ) => Effect.Effect<ReadonlyArray<{ readonly address: Address; readonly since: bigint }>, CheckpointError>
}

/** A store of checkpoints. */
export interface Checkpoints {
  readonly claim: (name: string) => Effect.Effect<Claim, CheckpointConflict | CheckpointError, Scope.Scope>
  /** The first block that this consumer has not handled. */
  readonly nextBlock: (name: string) => Effect.Effect<Option.Option<bigint>, CheckpointError>
  /** What `Watchlist.named` needs. */
  readonly watchlists?: Watchlists | undefined
}

/** The tag of the store. */
export const Checkpoints: Context.Tag<Checkpoints, Checkpoints> = Context.GenericTag<Checkpoints>(
  "@effect-web3/provider/Checkpoints"
)
