import type { Hex } from "@effect-web3/primitives"
import { type BlockHeader, Eth, type Provider, type Receipt } from "@effect-web3/provider"
import { Effect, Option } from "effect"
import type { Rpc } from "../runtime.js"

/** The receipt of any of these hashes, the last first. */
export const receiptAmong: (hashes: ReadonlyArray<Hex>) => Rpc<Receipt | undefined> = Effect.fnUntraced(
  function* (hashes) {
    for (const hash of hashes.toReversed()) {
      const receipt = yield* Eth.getTransactionReceipt(hash)
      if (Option.isSome(receipt) && receipt.value.transactionHash === hash) return receipt.value
    }
    return undefined
  }
)

/** A node forgets old transactions' hashes before it forgets their blocks, and its index may point to an orphan. */
export const receiptIn = (block: BlockHeader, hash: Hex): Rpc<Receipt | undefined> =>
  Effect.flatMap(receiptAmong([hash]), (receipt) =>
    receipt?.blockHash === block.hash
      ? Effect.succeed(receipt)
      : Effect.map(Eth.getBlockReceipts(block.number), (receipts) =>
          Option.getOrUndefined(receipts)?.find((receipt) => receipt.transactionHash === hash)
        )
  )

/** Providers charge about a dozen receipts for those of a block. */
const worthABlock = 16

/** Gets the receipts of many mined sends, each given by its hashes, by the block, where that takes far fewer requests. */
export const readByBlock = (
  sends: ReadonlyArray<ReadonlyArray<Hex>>
): Effect.Effect<ReadonlyMap<Hex, Receipt>, never, Provider.Provider> =>
  Effect.suspend(() => {
    const read = new Map<Hex, Receipt>()
    const readAll = Effect.gen(function* () {
      for (let rest = sends; rest.length >= worthABlock; ) {
        const first = yield* receiptAmong(rest[0]!)
        if (first === undefined) return
        const receipts = yield* Eth.getBlockReceipts(first.blockNumber)
        for (const receipt of [first, ...Option.getOrElse(receipts, () => [])])
          read.set(receipt.transactionHash, receipt)
        const before = rest.length
        rest = rest.filter((hashes) => !hashes.some((hash) => read.has(hash)))
        if (before - rest.length < worthABlock) return
      }
    })
    // Not every node has the method, and each send can still ask for itself.
    return Effect.as(Effect.ignore(readAll), read)
  })
