// What `Checkpoints.consume` and the Indexer are built on. It is not part of the public API.
import { Hex } from "@effect-web3/primitives"
import { Resumable } from "@effect-web3/source"
import { Effect, Option, Scope, Stream } from "effect"
import { Checkpoints } from "./internal/checkpoints.js"
import type { Source } from "./internal/source.js"
import { Restarts } from "./internal/stream/restarts.js"
import { fromPosition } from "./internal/stream/trail.js"
import { CheckpointConflict, type CheckpointError } from "./StreamErrors.js"

/** One move of a consumer. If `next` is below `from`, it undoes the blocks from `next` on, and its events are `Removed`. */
export interface Batch<A> {
  readonly events: ReadonlyArray<A>
  /** The block of each event. */
  readonly blockNumbers: ReadonlyArray<bigint>
  /** The first block that was not handled before this batch, and the first that is not after it. */
  readonly from: bigint
  readonly next: bigint
  /** Blocks up to this one will never be undone. */
  readonly final: bigint
}

/** `Checkpoints.consume` for those who keep their own record of what to undo. `handle` also gets the batches without events. */
export const consume = <A, E, R, E2, R2>(
  name: string,
  source: Source<A, E, R>,
  handle: (batch: Batch<A>) => Effect.Effect<unknown, E2, R2>
): Effect.Effect<void, E | E2 | CheckpointConflict | CheckpointError, R | R2 | Checkpoints> =>
  Effect.scopedWith((scope) =>
    Effect.gen(function* () {
      const { identity, isOrphaned, steps } = source[Resumable]
      const fingerprint = Hex.keccak256(Hex.fromText(JSON.stringify(yield* identity)))
      const claim = yield* Scope.extend((yield* Checkpoints).claim(name), scope)
      const restarts = new Restarts()

      return yield* restarts.run(
        Effect.gen(function* () {
          const saved = Option.getOrUndefined(yield* claim.load)
          if (saved && saved.fingerprint !== fingerprint) {
            return yield* new CheckpointConflict({ checkpoint: name, reason: "FilterChanged" })
          }
          let reached = saved?.next
          yield* Stream.runForEach(steps(saved), ({ blockNumbers, events, position }) => {
            const { next } = position
            const batch = {
              events,
              blockNumbers,
              from: reached ?? next,
              next,
              final: fromPosition(position).anchor.number
            }
            reached = next
            return claim
              .commit(
                { ...position, fingerprint },
                Effect.suspend(() => handle(batch))
              )
              .pipe(restarts.afterCommit(isOrphaned?.(position) ?? Effect.succeed(false)))
          })
        })
      )
    })
  ).pipe(Effect.annotateLogs("checkpoint", name))
