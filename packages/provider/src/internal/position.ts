import type { Hex } from "@effect-web3/primitives"
import type { Position } from "../Source.js"

export const startingAt = (next: bigint): Position => ({ next, blocks: [], anchor: undefined })

/** After blocks that are too old to be undone. */
export const settledAt = (number: bigint, hash: Hex): Position => ({ next: number + 1n, blocks: [], anchor: hash })

/** The hash that the next block must have as its parent. */
export const tipOf = (position: Position): Hex | undefined => position.blocks.at(-1)?.hash ?? position.anchor

export const extend = (position: Position, block: Position["blocks"][number], depth: number): Position => {
  const blocks = [...position.blocks, block]
  const forgotten = blocks.splice(0, Math.max(blocks.length - depth, 0))
  return { next: block.number + 1n, blocks, anchor: forgotten.at(-1)?.hash ?? position.anchor }
}

export const withoutTip = (position: Position): Position => ({
  ...position,
  next: position.next - 1n,
  blocks: position.blocks.slice(0, -1)
})
