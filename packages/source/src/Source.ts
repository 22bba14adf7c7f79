import type { Hex } from "@effect-web3/primitives"
import { Chunk, type Effect, Stream } from "effect"

/** The key under which a Source keeps its steps. */
export const Resumable: unique symbol = Symbol.for("@effect-web3/provider/Resumable")

/** A Stream of a chain that `Checkpoints.consume` can also resume. */
export interface Source<A, E, R> extends Stream.Stream<A, E, R> {
  readonly [Resumable]: Resumable<A, E, R>
}

/** Where a Source stands. */
export interface Position {
  /** The first block not yet delivered. */
  readonly next: bigint
  /**
   * What is needed to undo a reorg, by ascending `number`. There may be gaps, and the last is the block before `next`.
   * `data` is JSON, and a store keeps it as it is, also when it is null.
   */
  readonly blocks: ReadonlyArray<{ readonly number: bigint; readonly hash: Hex; readonly data: unknown }>
  /** The hash of the block just before those, if it is known. */
  readonly anchor: Hex | undefined
  /**
   * What the Source has learnt for good, such as the addresses of a Watchlist. A later Position has the same notes first,
   * so a store need only write the new ones.
   */
  readonly notes?: ReadonlyArray<string> | undefined
}

/** The events of whole blocks, and where the Source stands after them. */
export interface Step<A> {
  readonly events: ReadonlyArray<A>
  /** The block of each event. */
  readonly blockNumbers: ReadonlyArray<bigint>
  readonly position: Position
}

/** What a consumer with a checkpoint needs of a Source. */
export interface Resumable<A, E, R> {
  /** What decides which events there are. Its hash is stored, so its form must not change. */
  readonly identity: Effect.Effect<ReadonlyArray<unknown>, E, R>
  /** With `eventsOnly`, a step that has no events may come late, or not at all. */
  readonly steps: (from: Position | undefined, eventsOnly?: boolean) => Stream.Stream<Step<A>, E, R>
  /** Whether the node now shows that a step's last block has left the chain. */
  readonly isOrphaned?: ((position: Position) => Effect.Effect<boolean, never, R>) | undefined
}

/** The Source whose events are those of these steps. */
export const makeSource = <A, E, R>(resumable: Resumable<A, E, R>): Source<A, E, R> =>
  Object.assign(
    Stream.suspend(() => resumable.steps(undefined, true)).pipe(
      Stream.mapConcatChunk((step) => Chunk.unsafeFromArray(step.events))
    ),
    { [Resumable]: resumable }
  )
