import { Data } from "effect"

const advice = {
  Pruned: "the node has pruned its state. Read it from an archive node",
  Missing: "the node does not give it, though it is finalized. Try again, or use another node",
  Diverged: "it does not follow the block that was read before it. The chain was reset, or the node is on another"
}

/** A stream of events needs a block that it cannot read. It ends, rather than skip it. */
export class BlockUnavailable extends Data.TaggedError("BlockUnavailable")<{
  readonly reason: "Pruned" | "Missing" | "Diverged"
  readonly blockNumber: number
  /** What the node answered. */
  readonly detail: string
}> {
  override get message(): string {
    return `Block ${this.blockNumber} cannot be read: ${advice[this.reason]} (${this.detail})`
  }
}
