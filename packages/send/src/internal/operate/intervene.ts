// What an operator does to a keyed send, from any process that has its Journal and its key.

import { Account, type AccountError } from "@effect-web3/account"
import { type Entry, idOf, isKey, isMined, Journal, type JournalError, laneOf } from "@effect-web3/journal"
import { Provider, type ProviderError } from "@effect-web3/provider"
import { Fees, InvalidRequest, type Params, Prepared } from "@effect-web3/transaction"
import { Effect, Option } from "effect"
import * as Changes from "../journal/changes.js"
import type { Lane } from "../lane/lane.js"
import { laneFor } from "../lane/lanes.js"
import type { Send } from "../lane/send.js"
import { closed } from "../runtime.js"
import { operatorOf } from "../submit/operator.js"
import { overCostCap, underCostCap } from "../submit/terms.js"
import * as telemetry from "../telemetry.js"
import { asksForMore, highest } from "../transaction/fees.js"
import { type Event, isCancelOut, isRecorded, type State } from "../transaction/state.js"
import { requireChain } from "./explain.js"
import { signedEntry } from "./status.js"

export type Intervention<A = void> = Effect.Effect<
  A,
  InvalidRequest | AccountError | JournalError | ProviderError,
  Provider.Provider | Account.Account | Journal.Journal
>

const invalid = (field: string, problem: string) => Effect.fail(new InvalidRequest({ field, problem }))

const entryFor = (key: string): Intervention<Entry> =>
  Effect.gen(function* () {
    const entry = yield* signedEntry(key)
    if (entry === undefined) return yield* invalid("key", `Nothing is out under ${JSON.stringify(key)}`)
    yield* Effect.annotateCurrentSpan(telemetry.attributesOf(entry))
    const account = yield* Account.Account
    const { address } = account
    if (address !== entry.from)
      return yield* invalid("from", `The send is from ${entry.from}, and the Account is ${address}`)
    if (entry.operation !== undefined && operatorOf(account) === undefined)
      return yield* invalid("from", "The send is a user operation, and the Account is no smart account")
    yield* requireChain(entry)
    return entry
  })

const isSettled = (state: State): boolean => state.inclusion !== undefined && isRecorded(state)

/** Hands an event to the send, and waits until it is done or too late. The lane goes on trying after a failure. */
const act = (entry: Entry, events: ReadonlyArray<Event>, isDone: (state: State) => boolean): Intervention =>
  Effect.gen(function* () {
    const [provider, { signer }, journal] = yield* Effect.all([Provider.Provider, Account.Account, Journal.Journal])
    const lane: Lane = yield* laneFor(entry.from)
    const send: Send = lane.adopt({ provider, signer, journal }, entry)
    const before = send.state.problem
    for (const event of events) lane.post(send, event)
    const hasFailed = ({ problem }: State): boolean => problem !== undefined && problem !== before
    // An answer to an older version, which was on its way, is not about this step.
    const isOwnFailure = (state: State): boolean => hasFailed(state) && (isDone(state) || !state.hasAnswer)
    const state = yield* lane.until(send, (state) => isDone(state) || isSettled(state) || isOwnFailure(state))
    if (state.isWithdrawn) return yield* invalid("key", "Its send was refused meanwhile, and nothing is out under it")
    if (isSettled(state)) return
    const { problem } = state
    const isSpent = problem?._tag === "NodeError" && problem.kind === "NonceTooLow"
    if (isOwnFailure(state) && !isSpent) return yield* Effect.fail(problem!)
    if (!isDone(state)) return yield* closed()
  })

/** The fees of the replacement: the caller's, or else one bump. */
const fasterThan = (entry: Entry, params: Params, market: Fees.Market): Effect.Effect<Params, InvalidRequest> => {
  const fees = highest(entry.versions)
  const { gasPrice, maxFeePerGas, maxPriorityFeePerGas, costCap } = params
  if (Fees.areChosen(params)) {
    const ceiling = gasPrice ?? maxFeePerGas ?? 0n
    if (costCap !== undefined && ceiling > params.feeCap!) return Effect.fail(overCostCap(params, ceiling))
    return asksForMore(entry, params)
      ? Effect.succeed({ gasPrice, maxFeePerGas, maxPriorityFeePerGas })
      : invalid("fees", `They must be above the send's own, which go up to ${Fees.ceiling(fees)} wei per gas`)
  }
  const cap = params.feeCap ?? entry.feeCap
  return Option.match(Fees.bump(fees, market, cap), {
    onSome: Effect.succeed,
    onNone: () => invalid("feeCap", `${cap} leaves no room above ${Fees.ceiling(fees)} wei per gas. Give a higher one`)
  })
}

export const speedUp = (key: string): Intervention =>
  Effect.gen(function* () {
    const entry = yield* entryFor(key)
    if (entry.outcome !== undefined) return
    const operator = entry.operation && operatorOf(yield* Account.Account)
    if (operator) return yield* operator.speedUp(yield* Journal.Journal, entry, yield* Prepared.params({}, {}))
    const { gasLimit } = entry.versions.at(-1)!
    const params = yield* underCostCap({ ...(yield* Prepared.params({}, {})), ...entry.content }, gasLimit)
    const { market } = yield* Effect.flatten((yield* laneFor(entry.from)).node.quote)
    const fees = yield* fasterThan(entry, params, market)
    // The fees go first, so that the higher cap finds a replacement under way and makes no second.
    const events = [fees, Fees.areChosen(params) ? {} : { feeCap: params.feeCap }].map(
      (params): Event => ({ _tag: "Joined", params })
    )
    yield* act(entry, events, ({ offered }) => offered > entry.versions.length)
  })

export const cancel = (key: string): Intervention =>
  Effect.gen(function* () {
    const entry = yield* entryFor(key)
    if (entry.outcome === undefined) {
      const operator = entry.operation && operatorOf(yield* Account.Account)
      return yield* operator
        ? operator.cancel(yield* Journal.Journal, entry)
        : act(entry, [{ _tag: "CancelRequested" }], isCancelOut)
    }
    if (isMined(entry)) return
    // Another transaction has its nonce, so there is only the key's next try to stop.
    const marked = yield* (yield* Journal.Journal).modify(laneOf(entry), entry.id, Changes.markCancelled(entry))
    if (marked.entry?.attempt !== entry.attempt || marked.entry.outcome === undefined) return yield* cancel(key)
  })

export const release = (key: string): Effect.Effect<void, InvalidRequest | JournalError, Journal.Journal> =>
  Effect.gen(function* () {
    const journal = yield* Journal.Journal
    const found = isKey(key) ? yield* journal.get(idOf(key)) : undefined
    const entry = found && (yield* journal.modify(laneOf(found), found.id, Changes.release)).entry
    if (entry === undefined || (entry.outcome !== undefined && !isMined(entry))) return
    const state = isMined(entry) ? "was mined" : "may still be mined. Cancel it, and wait for its outcome"
    return yield* invalid("key", `The send of ${JSON.stringify(key)} ${state}`)
  })
