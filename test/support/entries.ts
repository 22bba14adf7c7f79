import { ForeignEntries, type Journal, JournalFormat } from "@effect-web3/journal"
import { Effect, Schema } from "effect"

export const from = `0x${"aa".repeat(20)}` as const
export const lane = `1:${from}`
const hash = `0x${"cd".repeat(32)}` as const

/** A Journal's entry for a keyed transfer, mined at `settledAt` if that is given. */
export const entryOf = (key: string, nonce: number, settledAt?: number): JournalFormat.Entry => ({
  id: `key:${key}`,
  attempt: `attempt-${nonce}`,
  chainId: 1,
  from,
  nonce,
  isPinned: false,
  ownsNonce: true,
  isShared: false,
  content: { to: from, value: 2n ** 200n, data: "0x01" },
  bumpAfterMillis: 48_000,
  feeCap: 100n,
  since: { number: 7n, hash },
  versions: [
    {
      purpose: "send",
      fees: { maxFeePerGas: 10n, maxPriorityFeePerGas: 1n },
      gasLimit: 21_000n,
      signedAt: 5,
      hash,
      raw: `0x${"02".repeat(110)}`
    }
  ],
  ...(settledAt === undefined
    ? {}
    : { outcome: { result: "Mined", hash, blockNumber: 8n, blockHash: hash, settledAt } })
})

export const put = (journal: Journal.Journal, entry: JournalFormat.Entry) =>
  journal.modify(lane, entry.id, ({ nonces }) => ({
    entry,
    nonces: { next: Math.max(nonces.next, entry.nonce + 1), free: [] }
  }))

export const foreignLane = `other:${from}`

export const foreignEntries = (journal: Journal.Journal, kind = "other") =>
  ForeignEntries.open(journal, kind, JournalFormat.codec("a test", Schema.Struct({ amount: Schema.BigInt })))

/** Writes a send that is not an Ethereum transaction, settled at `settledAt` if that is given. */
export const putForeign = (journal: Journal.Journal, key: string, settledAt?: number) => {
  const outcome = settledAt === undefined ? {} : { outcome: { result: "Mined", settledAt } }
  const entry = { id: `key:${key}`, lane: foreignLane, nonce: 0, detail: { amount: 5n }, ...outcome, kind: "other" }
  return Effect.flatMap(foreignEntries(journal), (entries) =>
    Effect.as(
      entries.modify(entry.lane, entry.id, ({ nonces }) => ({ entry, nonces })),
      entry
    )
  )
}
