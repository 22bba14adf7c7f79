import { Data } from "effect"

/** The chain replaced a block that a stream can no longer undo. */
export class ReorgTooDeep extends Data.TaggedError("ReorgTooDeep")<{
  /** This block is no longer canonical, and older ones may not be. */
  readonly blockNumber: bigint
}> {
  override get message(): string {
    return `The chain replaced block ${this.blockNumber}, which is too old to undo. Rebuild from an earlier block, with a larger reorgDepth or more confirmations`
  }
}

/** A checkpoint's name is in use by another consumer, or was saved for another stream. */
export class CheckpointConflict extends Data.TaggedError("CheckpointConflict")<{
  readonly checkpoint: string
  readonly reason: "InUse" | "FilterChanged"
}> {
  override get message(): string {
    return this.reason === "InUse"
      ? `Checkpoint "${this.checkpoint}" has another consumer. Run one at a time, or give each its own name`
      : `Checkpoint "${this.checkpoint}" was saved for another chain, filter or fromBlock. Use a new name, or Checkpoints.reset`
  }
}

/** The store of checkpoints failed. */
export class CheckpointError extends Data.TaggedError("CheckpointError")<{
  readonly message: string
  readonly cause?: unknown
  /** The connection was lost, or the store came back with an older state. A consumer then loads its checkpoint again. */
  readonly reason?: "Unavailable" | undefined
}> {}
