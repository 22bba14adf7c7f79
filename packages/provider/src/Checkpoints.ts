import { Array, Effect, Layer, Option } from "effect"
import * as Batches from "./Batches.js"
import { type Checkpoint, Checkpoints, type Claim } from "./internal/checkpoints.js"
import { memoryWatchlists } from "./internal/memoryWatchlists.js"
import type { Source } from "./internal/source.js"
import { CheckpointConflict, type CheckpointError } from "./StreamErrors.js"

export { type Checkpoint, Checkpoints, type Claim, type Watchlists } from "./internal/checkpoints.js"

/**
 * Hands a Source's events to `handle`, whole blocks at a time, from where the consumer of this name last stopped.
 * SQL writes on the store's own client happen exactly once, and other effects at least once. If `handle` fails on
 * blocks that a reorg has just taken, or the store's connection is lost, it goes on from the checkpoint.
 *
 * @example
 * ```ts
 * import { Effect } from "effect"
 * import { Checkpoints, Contract, Erc20 } from "effect-web3"
 *
 * const usdc = Contract.make(Erc20.abi, "0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48")
 * const count = Checkpoints.consume("transfers", usdc.events.Transfer({}, { fromBlock: 0n }), (events) =>
 *   Effect.log(`${events.length} more`)
 * )
 * ```
 */
export const consume = <A, E, R, E2, R2>(
  name: string,
  source: Source<A, E, R>,
  handle: (events: Array.NonEmptyReadonlyArray<A>) => Effect.Effect<unknown, E2, R2>
): Effect.Effect<void, E | E2 | CheckpointConflict | CheckpointError, R | R2 | Checkpoints> =>
  Batches.consume(name, source, ({ events }) => (Array.isNonEmptyReadonlyArray(events) ? handle(events) : Effect.void))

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
