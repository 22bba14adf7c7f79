import { Chunk, type Effect, Stream } from "effect"
import type { Position, Source } from "../Source.js"

export const Resumable: unique symbol = Symbol.for("@effect-web3/provider/Resumable")

/** The events of whole blocks, and where the Source stands after them. */
export interface Step<A> {
  readonly events: ReadonlyArray<A>
  readonly position: Position
}

export interface Resumable<A, E, R> {
  /** What decides which events there are. Its hash is stored, so its form must not change. */
  readonly identity: Effect.Effect<ReadonlyArray<unknown>, E, R>
  /** With `eventsOnly`, a step that has no events may come late, or not at all. */
  readonly steps: (from: Position | undefined, eventsOnly?: boolean) => Stream.Stream<Step<A>, E, R>
  /** Whether the node now shows that a step's last block has left the chain. */
  readonly isOrphaned?: ((position: Position) => Effect.Effect<boolean, never, R>) | undefined
}

export const makeSource = <A, E, R>(resumable: Resumable<A, E, R>): Source<A, E, R> =>
  Object.assign(
    Stream.suspend(() => resumable.steps(undefined, true)).pipe(
      Stream.mapConcatChunk((step) => Chunk.unsafeFromArray(step.events))
    ),
    { [Resumable]: resumable }
  )
