// ERC-20 lets a token answer `false` in place of reverting, and a receipt does not hold what was returned.
import type { Content } from "@effect-web3/journal"
import type { Address, Hex } from "@effect-web3/primitives"
import { Eth, type Receipt } from "@effect-web3/provider"
import { Effect } from "effect"
import type { Rpc } from "../runtime.js"

/** `transfer`, `transferFrom` and `approve`. */
const selectors = /^0x(a9059cbb|23b872dd|095ea7b3)/
const no: Hex = `0x${"00".repeat(32)}`

/** What asking again cannot cure shows nothing. Any other failure is left to the next look. */
export const orNotShown = (question: Rpc<boolean>): Rpc<boolean> =>
  Effect.catchIf(
    question,
    (error) => error._tag === "NodeError" && !error.isTransient && error.kind !== "BlockNotFound",
    () => Effect.succeed(false)
  )

/**
 * Whether a call shows that a token's method, mined with success, returned `false`. A token that logged is not asked.
 * The state that the transaction saw lies between that before its block and that after it, and is the
 * former if it `isFirst` in the block.
 */
export const returnedFalse = (
  from: Address,
  { to, data }: Pick<Content, "to" | "data">,
  receipt: Receipt,
  isFirst = receipt.transactionIndex === 0 && receipt.userOperation === undefined
): Rpc<boolean> =>
  Effect.gen(function* () {
    if (to === null || !selectors.test(data) || receipt.logs.some(({ address }) => address === to)) return false
    const isFalseAfter = (block: bigint) =>
      orNotShown(Effect.map(Eth.call({ from, to, data }, block), (result) => result === no))
    const before = yield* isFalseAfter(receipt.blockNumber - 1n)
    if (isFirst) return before
    const after = yield* isFalseAfter(receipt.blockNumber)
    if (before === after) return before
    // Something in the block changed the answer. If the token logged for it, it was not this silent transaction.
    return yield* orNotShown(
      Effect.map(Eth.getLogs({ address: to, blockHash: receipt.blockHash }), (logs) => logs.length > 0)
    )
  })
