// A backend that lags may still be on a fork at a height that is final by now, so a hash that is asked for by number
// is only a guess. What counts is the line of parents from a block that is known to be final.
import type { Hex } from "@effect-web3/primitives"
import { Array as Arr, Effect } from "effect"
import { BlockUnavailable } from "../../BlockUnavailable.js"
import type { PolkadotError } from "../../Errors.js"
import { type Head, hashAt, headAt } from "../blocks.js"
import type { Polkadot } from "../client.js"
import { concurrency, ofBlock } from "./reading.js"

/** Where a stream stands: its next block, and the hash of the one before if it has seen it. */
export interface Cursor {
  readonly next: number
  readonly anchor: Hex | undefined
}

const mostBlocks = 128

/** Far below the finalized head, a block counts as final under this many descendants. No abandoned fork is so long. */
const proofDepth = 64

const guessAt = (number: number) => Effect.flatMap(hashAt(number), headAt)

/** The blocks from a height up to `top`, oldest first. Guesses let a long line's headers be fetched side by side. */
const lineTo = (top: Head, from: number) =>
  Effect.gen(function* () {
    const heights = top.number - from > concurrency ? Arr.range(from, top.number - 1) : []
    const guesses = yield* Effect.forEach(heights, (number) => Effect.option(guessAt(number)), { concurrency })
    const known = new Map(Arr.getSomes(guesses).map((head) => [head.hash, head]))
    const line = [top]
    for (let child = top; child.number > from; ) {
      child = known.get(child.parentHash) ?? (yield* ofBlock(child.number - 1, headAt(child.parentHash)))
      line.push(child)
    }
    return line.reverse()
  })

/** The next few finalized blocks after a cursor, up to `last` at most. There must be one. */
export const finalizedBlocks = (
  { anchor, next }: Cursor,
  last: number,
  finalized: Head
): Effect.Effect<ReadonlyArray<Head>, BlockUnavailable | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const end = Math.min(last, next + mostBlocks - 1)
    const proof = end + proofDepth
    const top = proof < finalized.number ? yield* ofBlock(proof, guessAt(proof)) : finalized
    const blocks = (yield* lineTo(top, next)).filter(({ number }) => number <= end)
    const [first] = blocks
    if (first?.number !== next || (anchor !== undefined && first.parentHash !== anchor)) {
      const detail = `its parent is ${first?.parentHash}, and should be ${anchor}`
      return yield* new BlockUnavailable({ reason: "Diverged", blockNumber: next, detail })
    }
    return blocks
  })
