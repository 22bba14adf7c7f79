// Waits on for a send that is known by its `Pending`.

import type { Abi } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import { ask, type Entry, Journal, type JournalError, keyOf } from "@effect-web3/journal"
import { Address, Hex } from "@effect-web3/primitives"
import { Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import { InvalidRequest, type Params, Prepared, type Reverted } from "@effect-web3/transaction"
import { Effect, Option, Schedule, Schema } from "effect"
import { type Replaced, Unsettled } from "../../Errors.js"
import { observe } from "../confirmation/observer.js"
import { conclude, within } from "../confirmation/outcome.js"
import { tooLittleHistory } from "../confirmation/reconcile.js"
import { subjectOfPending } from "../confirmation/subject.js"
import { isSigned, pendingOf } from "../entry.js"
import type { Lane } from "../lane/lane.js"
import { laneFor } from "../lane/lanes.js"
import type { Send } from "../lane/send.js"
import type { Pending } from "../pending.js"
import { operatorAt } from "../submit/operator.js"
import { outcomeOf } from "../submit/viaLane.js"
import { isCommitted } from "../transaction/state.js"

const PendingSchema = Schema.Struct({
  from: Address.Schema,
  nonce: Schema.NonNegativeInt,
  hashes: Schema.Array(Hex.Schema),
  chainId: Schema.optional(Schema.Number),
  id: Schema.optional(Schema.String),
  digest: Schema.optional(Hex.Schema),
  signedAfter: Schema.optional(Schema.NonNegativeInt),
  operation: Schema.optional(Schema.Struct({ entryPoint: Address.Schema, nonce: Hex.Schema }))
}).pipe(Schema.filter(({ hashes, digest }) => hashes.length > 0 || digest !== undefined || "it has no hash"))

const invalid = (problem: string): InvalidRequest => new InvalidRequest({ field: "pending", problem })

const isSame = (pending: Pending, entry: Entry): boolean =>
  entry.from === pending.from &&
  entry.nonce === pending.nonce &&
  (pending.id === undefined
    ? entry.versions.some(({ hash }) => hash !== undefined && pending.hashes.includes(hash))
    : entry.id === pending.id && (pending.digest ?? pendingOf(entry).digest) === pendingOf(entry).digest)

/** The send itself, if this lane is moving it or can take it from a Journal. */
const findSend = (lane: Lane, pending: Pending, params: Params) =>
  Effect.gen(function* () {
    const provider = yield* Provider.Provider
    const chainId = yield* provider.chainId
    if ((pending.chainId ?? chainId) !== chainId)
      return yield* invalid(`It is on chain ${pending.chainId}, not ${chainId}`)
    const account = Option.getOrUndefined(yield* Effect.serviceOption(Account.Account))
    const journal = Option.getOrUndefined(yield* Effect.serviceOption(Journal.Journal))
    const signer = account?.address === pending.from ? account.signer : undefined
    const given = journal && signer && { provider, journal, signer }
    if (given) yield* lane.resume(given, chainId)

    const moving = lane.open.find(({ state }) => isSame(pending, state.entry))
    if (moving !== undefined) {
      const [services] = moving.services
      return lane.adopt({ ...services, provider, signer: signer ?? services.signer }, moving.state.entry, params)
    }
    const own = lane.ownSigner && { provider, journal: lane.ownJournal, signer: signer ?? lane.ownSigner }
    for (const services of [own, given]) {
      const { id } = pending
      const entry =
        services && id !== undefined ? yield* ask(services.journal, (journal) => journal.get(id)) : undefined
      if (services && entry && isSigned(entry) && isSame(pending, entry)) return lane.adopt(services, entry, params)
    }
    return undefined
  })

const passes = (error: JournalError | ProviderError | InvalidRequest): boolean =>
  error._tag === "JournalError" ? error.reason === "Unavailable" : error._tag !== "InvalidRequest" && error.isTransient

/** Any failure but `Unsettled` would say that nothing is out, so the others are waited out, or become its cause. */
const attach = (lane: Lane, pending: Pending, params: Params) => {
  const { pollMillis } = lane.runtime
  return findSend(lane, pending, params).pipe(
    Effect.tapError(({ message }) => Effect.logWarning(`Cannot resume a send yet: ${message}`)),
    Effect.retry({
      while: passes,
      schedule: Schedule.union(Schedule.exponential(pollMillis / 4), Schedule.spaced(16 * pollMillis))
    }),
    Effect.mapError((cause) => (cause._tag === "InvalidRequest" ? cause : new Unsettled({ pending, cause })))
  )
}

export const resume = (
  given: Pending
): Effect.Effect<Receipt, Reverted<Abi.StandardReason> | Replaced | Unsettled | InvalidRequest, Provider.Provider> =>
  Effect.gen(function* () {
    const pending = yield* Effect.mapError(Schema.decodeUnknown(PendingSchema)(given), () =>
      invalid("Expected the from, nonce and hashes of an Unsettled error")
    )
    const params = yield* Prepared.params({}, {})
    const { chainId, from, nonce, id } = pending
    yield* Effect.annotateCurrentSpan({ chainId, from, nonce, key: keyOf(id) })
    if (pending.operation !== undefined) {
      const operator = yield* operatorAt(from)
      if (operator === undefined)
        return yield* invalid(`It is a user operation, so the Account must be the smart account ${from}`)
      return yield* operator.resume(
        pending,
        Option.getOrUndefined(yield* Effect.serviceOption(Journal.Journal)),
        params
      )
    }
    const depth = { confirmations: params.confirmations ?? 0 }
    const lane = yield* laneFor(pending.from)
    let send: Send | undefined
    const inclusion = yield* Effect.gen(function* () {
      // The ambient fees are those of other sends, but the cap and the pace are meant for this one.
      send = yield* attach(lane, pending, { bumpAfter: params.bumpAfter, feeCap: params.feeCap })
      if (send === undefined)
        return yield* observe(lane.monitor, yield* Provider.Provider, subjectOfPending(pending), depth)
      const state = yield* lane.until(send, (state) => isCommitted(state) || state.writeAt === Infinity)
      return isCommitted(state) ? yield* lane.settled(send, depth) : undefined
    }).pipe(within(params.timeout, () => (send === undefined ? pending : pendingOf(send.state.entry))))
    return yield* send === undefined
      ? conclude<Abi.StandardReason>(inclusion, () => ({
          pending,
          method: undefined,
          cause: lane.runtime.isClosed() ? undefined : tooLittleHistory()
        }))
      : outcomeOf<Abi.StandardReason>(send, undefined, inclusion)
  })
