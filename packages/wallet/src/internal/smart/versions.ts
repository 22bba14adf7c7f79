// The later versions of a user operation. They all have its nonce, so at most one is executed.
import { ask, type Entry, type Journal, type JournalError, laneOf, type Version } from "@effect-web3/journal"
import { Erc7821, JournalEntry } from "@effect-web3/send"
import { Effect } from "effect"
import type { Change, OperationEntry } from "./changes.js"
import type { Price } from "./operation.js"
import { estimate, type Preparing, type Services, sign } from "./prepare.js"

/** Gives what the Journal has under the entry's id afterwards. */
export const change = (
  journal: Journal.Journal,
  entry: Entry,
  how: Change
): Effect.Effect<Entry | undefined, JournalError> =>
  Effect.map(
    ask(journal, () => journal.modify(laneOf(entry), entry.id, how)),
    (slot) => slot.entry
  )

export const newest = ({ versions }: Entry): Version => versions.at(-1)!

/** What its next version is for. */
export const purposeOf = (entry: Entry): Version["purpose"] =>
  JournalEntry.isCancelRequested(entry) ? "cancel" : newest(entry).purpose

/** Makes it anew, since the account may exist by now, and a paymaster signs the fees. */
export const nextVersion = (
  services: Services,
  entry: OperationEntry,
  purpose: Version["purpose"],
  price: Price
): Preparing<Version> => {
  const { chainId, from, operation, content } = entry
  const isSend = purpose === "send"
  const calls = Erc7821.callsIn(from, isSend ? content : JournalEntry.nothing(from))
  // Should its calls revert by now, it must still be executed to have an outcome.
  const gasLimit = isSend ? newest(entry).gasLimit : undefined
  return Effect.flatMap(
    estimate(services, { chainId, nonce: BigInt(operation.nonce), calls, price, gasLimit }),
    (estimated) => sign(services, chainId, purpose, estimated)
  )
}
