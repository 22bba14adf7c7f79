import { Hex } from "@effect-web3/primitives"
import { Array, Context, Effect, Layer, Option, Scope, Stream } from "effect"
import { Resumable, type Step } from "./internal/source.js"
import { Restarts } from "./internal/stream/restarts.js"
import type { Position, Source } from "./Source.js"
import { CheckpointConflict, type CheckpointError } from "./StreamErrors.js"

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

/** A store of checkpoints. */
export interface Checkpoints {
  readonly claim: (name: string) => Effect.Effect<Claim, CheckpointConflict | CheckpointError, Scope.Scope>
  /** The first block that this consumer has not handled. */
  readonly nextBlock: (name: string) => Effect.Effect<Option.Option<bigint>, CheckpointError>
}

/** The tag of the store. */
export const Checkpoints: Context.Tag<Checkpoints, Checkpoints> = Context.GenericTag<Checkpoints>(
  "@effect-web3/provider/Checkpoints"
)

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
  Effect.scopedWith((scope) =>
    Effect.gen(function* () {
      const { identity, isOrphaned, steps } = source[Resumable]
      const fingerprint = Hex.keccak256(Hex.fromText(JSON.stringify(yield* identity)))
      const claim = yield* Scope.extend((yield* Checkpoints).claim(name), scope)
      const restarts = new Restarts()

      const commit = ({ events, position }: Step<A>) =>
        claim
          .commit(
            { ...position, fingerprint },
            Effect.suspend(() => (Array.isNonEmptyReadonlyArray(events) ? handle(events) : Effect.void))
          )
          .pipe(restarts.afterCommit(isOrphaned?.(position) ?? Effect.succeed(false)))

      return yield* restarts.run(
        Effect.gen(function* () {
          const saved = Option.getOrUndefined(yield* claim.load)
          if (saved && saved.fingerprint !== fingerprint) {
            return yield* new CheckpointConflict({ checkpoint: name, reason: "FilterChanged" })
          }
          yield* Stream.runForEach(steps(saved), commit)
        })
      )
    })
  ).pipe(Effect.annotateLogs("checkpoint", name))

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
