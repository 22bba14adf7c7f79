import type { Abi } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import type { Hex } from "@effect-web3/primitives"
import { Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import { InvalidRequest, type Reverted } from "@effect-web3/transaction"
import { Effect, Option, Predicate } from "effect"
import type { JournalError, Replaced, Unsettled } from "./Errors.js"
import { idOf, isKey, isSigned, pendingOf } from "./internal/entry.js"
import * as Changes from "./internal/journal/changes.js"
import { laneFor } from "./internal/lane/lanes.js"
import type { Pending } from "./internal/pending.js"
import * as Resume from "./internal/resume.js"
import type { SendError } from "./internal/submit/order.js"
import { Journal } from "./Journal.js"
import { type Entry, isMined, laneOf } from "./JournalFormat.js"

export type { Pending } from "./internal/pending.js"

/** What the Journal knows of a key. To have the chain confirm it, with a depth, `resume` its `pending`. */
export type Status = { readonly pending: Pending } & (
  | { readonly _tag: "Pending" }
  | { readonly _tag: "Mined" | "Reverted"; readonly hash: Hex; readonly blockNumber: bigint }
  | { readonly _tag: "Replaced"; readonly by: Hex; readonly blockNumber: bigint; readonly cancelled: boolean }
)

const statusOf = (entry: Entry): Status => {
  const pending = pendingOf(entry)
  if (entry.outcome === undefined) return { _tag: "Pending", pending }
  const { result, hash, blockNumber } = entry.outcome
  return isMined(entry)
    ? { _tag: result === "Mined" ? "Mined" : "Reverted", pending, hash, blockNumber }
    : { _tag: "Replaced", pending, by: hash, blockNumber, cancelled: result === "Cancelled" }
}

/** What the Journal knows of a `once` key. `None` when nothing is out under it. It does not ask the node. */
export const status = (key: string): Effect.Effect<Option.Option<Status>, JournalError, Journal> =>
  isKey(key)
    ? Effect.flatMap(Journal, (journal) =>
        Effect.map(journal.get(idOf(key)), (entry) =>
          Option.map(Option.filter(Option.fromNullable(entry), isSigned), statusOf)
        )
      )
    : Effect.succeedNone

/**
 * Lets a key that was cancelled pay after all, once the cancellation's block is final. It also frees a refused key for
 * another account or chain, which is safe only if no node holds the refused transaction.
 */
export const release = (key: string): Effect.Effect<void, InvalidRequest | JournalError, Journal> =>
  Effect.gen(function* () {
    const journal = yield* Journal
    const found = isKey(key) ? yield* journal.get(idOf(key)) : undefined
    const entry = found && (yield* journal.modify(laneOf(found), found.id, Changes.release)).entry
    if (entry === undefined || (entry.outcome !== undefined && !isMined(entry))) return
    const state = isMined(entry) ? "was mined" : "may still be mined. Cancel it, and wait for its outcome"
    return yield* new InvalidRequest({ field: "key", problem: `The send of ${JSON.stringify(key)} ${state}` })
  })

/** Sets the Account's open sends in the Journal moving again, as its first send would, and lists them. */
export const recover: Effect.Effect<
  ReadonlyArray<Pending>,
  JournalError | ProviderError,
  Provider.Provider | Account.Account | Journal
> = Effect.gen(function* () {
  const [{ address, signer }, journal, provider] = yield* Effect.all([Account.Account, Journal, Provider.Provider])
  const lane = yield* laneFor(address)
  yield* lane.recover({ provider, journal, signer }, yield* provider.chainId)
  const entries = lane.open.flatMap(({ means, state }) => (means[0].journal === journal ? [state.entry] : []))
  return entries.filter(isSigned).map(pendingOf)
})

/**
 * Waits on for a transaction that was `Unsettled`, with the `confirmations` and `timeout` of `withParam`. In another
 * process it takes the Account and the Journal to rebroadcast and bump it; without them it only watches.
 */
export const resume = (
  given: Pending
): Effect.Effect<Receipt, Reverted<Abi.StandardReason> | Replaced | Unsettled | InvalidRequest, Provider.Provider> =>
  Effect.withSpan(Resume.resume(given), "web3.resume", { captureStackTrace: false })

/**
 * Whether a send that failed with this can be sent again without paying twice, and may then end differently. It is
 * false for `Unsettled`, for a send that was cancelled on request, for a request that can never succeed, and for
 * errors that are not a send's, such as that of `Effect.timeout`.
 */
export const isRetryable = (error: unknown): boolean => {
  if (!Predicate.hasProperty(error, "_tag")) return false
  const failure = error as SendError<unknown>
  switch (failure._tag) {
    case "Reverted":
      // Once mined it is a key's outcome for good. A token that returned false may have done something all the same.
      return failure.receipt === undefined || (failure.receipt.status === "reverted" && failure.key === undefined)
    case "Replaced":
      return failure.cancelRequested !== true
    case "JournalError":
      return failure.reason === "Unavailable" || failure.reason === "Locked" || failure.reason === "Closed"
    case "Rejected":
    case "NoContract":
    case "AccountError":
    case "TransportError":
    case "NodeError":
    case "InvalidResponse":
      return true
    default:
      return false
  }
}
