import type { Abi } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import { Journal, type JournalError } from "@effect-web3/journal"
import type { Address } from "@effect-web3/primitives"
import { Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import type { InvalidRequest, Reverted } from "@effect-web3/transaction"
import { type Duration, Effect, Option, Predicate, type Stream } from "effect"
import { dual } from "effect/Function"
import type { Replaced, Unsettled } from "./Errors.js"
import { isSigned, pendingOf } from "./internal/entry.js"
import { laneFor } from "./internal/lane/lanes.js"
import * as Drain from "./internal/operate/drain.js"
import * as Explain from "./internal/operate/explain.js"
import * as Intervene from "./internal/operate/intervene.js"
import * as List from "./internal/operate/list.js"
import * as Resume from "./internal/operate/resume.js"
import { type Status, signedEntry, statusOf } from "./internal/operate/status.js"
import * as Sweep from "./internal/operate/sweep.js"
import type { Pending } from "./internal/pending.js"
import { type Intent, Policies, type Policy } from "./internal/policy.js"
import { operatorOf } from "./internal/submit/operator.js"
import type { SendError } from "./internal/submit/order.js"

export type { Explanation } from "./internal/operate/explain.js"
export type { Status } from "./internal/operate/status.js"
export type { Pending } from "./internal/pending.js"
export type { Intent } from "./internal/policy.js"

/** What the Journal knows of a `once` key. `None` when nothing is out under it. It does not ask the node. */
export const status = (key: string): Effect.Effect<Option.Option<Status>, JournalError, Journal.Journal> =>
  Effect.map(signedEntry(key), (entry) => (entry === undefined ? Option.none() : Option.some(statusOf(entry))))

/** The keyed sends in the Journal, oldest first. It does not ask the node. */
export const list = (
  filter: List.Filter = {}
): Stream.Stream<Status & { readonly key: string }, InvalidRequest | JournalError, Journal.Journal> => List.list(filter)

/** Asks the node why a key's send is in no block. `None` when nothing is out under it. It sends nothing. */
export const explain = (
  key: string
): Effect.Effect<
  Option.Option<Explain.Explanation>,
  InvalidRequest | JournalError | ProviderError,
  Provider.Provider | Journal.Journal
> => Explain.explain(key)

/**
 * Replaces a key's open send with a dearer one, and returns when that is broadcast. It takes the fees, the `feeCap` or
 * the `costCap` of `withParam`, and without fees it raises them by a tenth or to the market's.
 */
export const speedUp = (key: string): Intervene.Intervention =>
  Effect.withSpan(Intervene.speedUp(key), "web3.speedUp", { captureStackTrace: false })

/**
 * Broadcasts an empty transfer in place of a key's open send. It is a race, and `resume` or a repeat of the key tells
 * who won. Unless the send does, the key pays nothing until `release`.
 */
export const cancel = (key: string): Intervene.Intervention =>
  Effect.withSpan(Intervene.cancel(key), "web3.cancel", { captureStackTrace: false })

/**
 * Lets a key that was cancelled pay after all, once the cancellation's block is final. It also frees a refused key for
 * another account or chain, which is safe only if no node holds the refused transaction.
 */
export const release = (key: string): Effect.Effect<void, InvalidRequest | JournalError, Journal.Journal> =>
  Intervene.release(key)

/** For shutdown: waits at most this long until this Provider's sends are mined, and lists those that are not. */
export const drain = (
  timeout: Duration.DurationInput
): Effect.Effect<ReadonlyArray<Pending>, never, Provider.Provider> => Drain.drain(timeout)

/** Sends the Account's whole balance, less the fee. */
export const sweep = (to: Address): Effect.Effect<Receipt, SendError, Provider.Provider | Account.Account> =>
  Sweep.sweep(to)

/**
 * Asks a policy about each send inside an effect, before anything is estimated or signed. If it fails, the send fails
 * with an `InvalidRequest` for the field `policy`. Nested policies all apply.
 */
export const withPolicy: {
  <R2 = never>(
    policy: (intent: Intent) => Effect.Effect<unknown, unknown, R2>
  ): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R | R2>
  <A, E, R, R2 = never>(
    self: Effect.Effect<A, E, R>,
    policy: (intent: Intent) => Effect.Effect<unknown, unknown, R2>
  ): Effect.Effect<A, E, R | R2>
} = dual(2, <A, E, R>(self: Effect.Effect<A, E, R>, policy: Policy) =>
  Effect.flatMap(Policies, (outer) => Effect.provideService(self, Policies, [...outer, policy]))
)

/** Sets the Account's open sends in the Journal moving again, as its first send would, and lists them. */
export const recover: Effect.Effect<
  ReadonlyArray<Pending>,
  JournalError | ProviderError,
  Provider.Provider | Account.Account | Journal.Journal
> = Effect.gen(function* () {
  const [account, journal, provider] = yield* Effect.all([Account.Account, Journal.Journal, Provider.Provider])
  const { address, signer } = account
  const operator = operatorOf(account)
  if (operator) return (yield* operator.recover(journal, yield* provider.chainId)).map(pendingOf)
  const lane = yield* laneFor(address)
  yield* lane.recover({ provider, journal, signer }, yield* provider.chainId)
  const entries = lane.open.flatMap(({ services, state }) => (services[0].journal === journal ? [state.entry] : []))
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
