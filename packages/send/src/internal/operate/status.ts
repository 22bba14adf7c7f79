import { type Entry, idOf, isKey, isMined, Journal, type JournalError } from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import { Effect } from "effect"
import { isSigned, pendingOf } from "../entry.js"
import type { Pending } from "../pending.js"

/** What the Journal knows of a key. To have the chain confirm it, with a depth, `resume` its `pending`. */
export type Status = { readonly pending: Pending } & (
  | { readonly _tag: "Pending" }
  | { readonly _tag: "Mined" | "Reverted"; readonly hash: Hex; readonly blockNumber: bigint }
  | { readonly _tag: "Replaced"; readonly by: Hex; readonly blockNumber: bigint; readonly cancelled: boolean }
)

export const statusOf = (entry: Entry): Status => {
  const pending = pendingOf(entry)
  if (entry.outcome === undefined) return { _tag: "Pending", pending }
  const { result, hash, blockNumber } = entry.outcome
  return isMined(entry)
    ? { _tag: result === "Mined" ? "Mined" : "Reverted", pending, hash, blockNumber }
    : { _tag: "Replaced", pending, by: hash, blockNumber, cancelled: result === "Cancelled" }
}

/** The send that is out under a key. */
export const signedEntry = (key: string): Effect.Effect<Entry | undefined, JournalError, Journal.Journal> =>
  Effect.flatMap(Journal.Journal, (journal) =>
    isKey(key)
      ? Effect.map(journal.get(idOf(key)), (entry) => (entry && isSigned(entry) ? entry : undefined))
      : Effect.succeed(undefined)
  )
