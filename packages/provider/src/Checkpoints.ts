import { Hex } from "@effect-web3/primitives"
import { Array, Effect, Layer, Option, Scope, Stream } from "effect"
import { type Checkpoint, Checkpoints, type Claim } from "./internal/checkpoints.js"
import { memoryWatchlists } from "./internal/memoryWatchlists.js"
import { Resumable, type Source } from "./internal/source.js"
import { Restarts } from "./internal/stream/restarts.js"
import { fromPosition } from "./internal/stream/trail.js"
import { CheckpointConflict, type CheckpointError } from "./StreamErrors.js"

export { type Checkpoint, Checkpoints, type Claim, type Watchlists } from "./internal/checkpoints.js"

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

/** `consume` for those who keep their own record of what to undo. `handle` also gets the batches without events. */
export const consumeBatches = <A, E, R, E2, R2>(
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

/**
 * Hands a Source's events to `handle`, whole blocks at a time, from where the consumer of this name last stopped.
 * SQL writes on the store's own client happen exactly once, and other effects at least once. If `handle` fails on
 * blocks that a reorg has just taken, or the store's connection is lost, it goes on from the checkpoint.
 */
export const consume = <A, E, R, E2, R2>(
  name: string,
  source: Source<A, E, R>,
  handle: (events: Array.NonEmptyReadonlyArray<A>) => Effect.Effect<unknown, E2, R2>
): Effect.Effect<void, E | E2 | CheckpointConflict | CheckpointError, R | R2 | Checkpoints> =>
  consumeBatches(name, source, ({ events }) => (Array.isNonEmptyReadonlyArray(events) ? handle(events) : Effect.void))

/** The first block that the consumer of this name has not handled, if it has ever run. */
export const nextBlock = (name: string): Effect.Effect<Option.Option<bigint>, CheckpointError, Checkpoints> =>
  Effect.flatMap(Checkpoints, (store) => store.nextBlock(name))

/** Forgets a checkpoint that is not in use, so that its consumer starts again from `fromBlock`. */
export const reset = (name: string): Effect.Effect<void, CheckpointConflict | CheckpointError, Checkpoints> =>
  Effect.flatMap(Checkpoints, (store) => Effect.scoped(Effect.flatMap(store.claim(name), (claim) => claim.forget)))

/** Checkpoints that last as long as the Layer, for tests. */
export const layerMemory: Layer.Layer<Checkpoints> = Layer.sync(Checkpoints, () => {
  const saved = new Map<string, Checkpoint>()
  const inUse = new Set<string>()

  const claimOf = (name: string): Claim => ({
    load: Effect.sync(() => Option.fromNullable(saved.get(name))),
    commit: (checkpoint, work) =>
      Effect.uninterruptibleMask((restore) => Effect.map(restore(work), () => void saved.set(name, checkpoint))),
    forget: Effect.sync(() => void saved.delete(name))
  })

  return {
    watchlists: memoryWatchlists(),
    claim: (name) =>
      Effect.acquireRelease(
        Effect.suspend(() => {
          if (inUse.has(name)) return Effect.fail(new CheckpointConflict({ checkpoint: name, reason: "InUse" }))
          inUse.add(name)
          return Effect.succeed(claimOf(name))
        }),
        () => Effect.sync(() => inUse.delete(name))
      ),
    nextBlock: (name) => Effect.sync(() => Option.fromNullable(saved.get(name)?.next))
  }
})
