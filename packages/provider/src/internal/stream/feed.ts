import type { Effect, Either, Scope } from "effect"
import type { ProviderError } from "../service.js"
import type { Follower } from "./follower.js"
import type { BlockRef } from "./header.js"
import type { Moving, Stay, Undo } from "./moves.js"
import type { Read } from "./request.js"
import type { Mark, Trail } from "./trail.js"
import type { Confirmations } from "./window.js"

/** A stream as its feed sees it. */
export interface Place {
  readonly follower: Follower
  readonly scope: Scope.Scope
  readonly confirmations: Confirmations
  readonly concurrency: number
  readonly reorgDepth: number | undefined
  /** The block after which the stream ends. */
  readonly last: bigint | undefined
  /** Something records or reports its progress, so it must be told of blocks without events too. */
  readonly wantsEmptySteps: boolean
  readonly trail: Trail
  /** The newest block that has its confirmations. */
  readonly confirmed: Read<bigint>
  /** Notes how far the stream could be now, and gives that block. */
  readonly aimAt: (confirmed: bigint) => bigint
}

export type Change<A> =
  /** Blocks that can be undone, as long as they are above `final` or within the stream's depth. */
  | {
      readonly _tag: "Extend"
      readonly events: ReadonlyArray<A>
      readonly marks: ReadonlyArray<Mark>
      readonly final: bigint
    }
  /** Blocks that are too old to be undone. */
  | { readonly _tag: "Settle"; readonly events: ReadonlyArray<A>; readonly end: BlockRef }
  | Undo
  | Stay

/** A failure that is not the node's, so that asking it again is of no use. */
export interface Halt<E> {
  readonly _tag: "Halt"
  readonly error: E
}

/** What one kind of stream takes from the chain. */
export interface Feed<A, E = never> {
  /** Changes nothing in the stream, so it may fail and be tried again. */
  readonly next: Moving<Change<A> | Halt<E>>
  /** After a `Stay`, until there may be more. */
  readonly wait: Effect.Effect<void, ProviderError>
  /** The events that undo a mark, newest first. */
  readonly removalsOf: (data: unknown) => Either.Either<ReadonlyArray<A>, E | ProviderError>
  readonly blockNumberOf: (event: A) => bigint
  /** For the Position of a trail. */
  readonly notesAt?: (trail: Trail) => ReadonlyArray<string> | undefined
  readonly looksPruned: (block: bigint) => Effect.Effect<boolean>
}
