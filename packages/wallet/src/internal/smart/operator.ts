// What `Send` and the Outbox do to a smart account's operations, from any process that has the account.
import type { Abi } from "@effect-web3/abi"
import { ask, type Entry, type Journal, type JournalError, laneOf, type Version } from "@effect-web3/journal"
import type { Provider } from "@effect-web3/provider"
import { JournalEntry, type Send, Submitter, Unsettled } from "@effect-web3/send"
import { Fees, InvalidRequest, type Params } from "@effect-web3/transaction"
import { Effect } from "effect"
import * as Changes from "./changes.js"
import { type Driver, type Fork, persist } from "./driver.js"
import { isSpent } from "./entryPoint.js"
import type { Price } from "./operation.js"
import { conclude, findingOf } from "./outcome.js"
import type { Services } from "./prepare.js"
import { priceOf, quote, raised } from "./prices.js"
import { defaultPoolLimit, type Turns } from "./turns.js"
import { change, newest, nextVersion, purposeOf } from "./versions.js"
import { watch } from "./watch.js"

type Operator = Submitter.Operator
type Intervention = ReturnType<Operator["cancel"]>

/** All the state of one smart account. */
export interface Sender {
  readonly services: Services
  readonly driver: Driver
  readonly turns: Turns
  readonly fork: Fork
  /** For the sends that have no Journal in their context. */
  readonly ownJournal: Journal.Journal
  readonly recovered: WeakSet<Journal.Journal>
}

const nameOf = ({ address: from, entryPoint }: Services, chainId: number): string =>
  laneOf({ chainId, from, operation: { entryPoint } })

const recover = (
  { services, driver, recovered }: Sender,
  journal: Journal.Journal,
  chainId: number
): Effect.Effect<ReadonlyArray<Entry>, JournalError, Provider.Provider> =>
  Effect.gen(function* () {
    const open = (yield* ask(journal, () => journal.unsettled(nameOf(services, chainId)))).filter(JournalEntry.isSigned)
    for (const entry of open) yield* driver.follow(journal, entry as Changes.OperationEntry, 0)
    recovered.add(journal)
    return open
  })

/** An account starts by resuming a Journal's open sends. */
export const recoverOnce = (
  sender: Sender,
  journal: Journal.Journal,
  chainId: number
): Effect.Effect<unknown, JournalError, Provider.Provider> =>
  sender.recovered.has(journal) ? Effect.void : recover(sender, journal, chainId)

const resume = (
  { driver, ownJournal }: Sender,
  given: Send.Pending,
  journal: Journal.Journal | undefined,
  params: Params
) => {
  const { confirmations = 0, timeout } = params
  const slot = { from: given.from, operation: given.operation! }
  let pending = (): Send.Pending => given
  const unsettled = Effect.mapError(
    (cause: NonNullable<Unsettled["cause"]>) => new Unsettled({ pending: given, cause })
  )
  return Effect.gen(function* () {
    for (const one of journal === undefined ? [ownJournal] : [ownJournal, journal]) {
      const entry = yield* unsettled(persist(ask(one, () => one.get(given.id ?? ""))))
      if (!Changes.isSameSlot(entry, slot) || !JournalEntry.isSigned(entry)) continue
      const followed = yield* driver.follow(one, entry, confirmations)
      pending = followed.pending
      return yield* followed.finding
    }
    const execution = yield* unsettled(watch(slot, BigInt(given.signedAfter ?? 0), confirmations))
    return yield* unsettled(persist(findingOf(execution, given, undefined, false)))
  }).pipe(
    Submitter.within(timeout, () => pending()),
    Effect.flatMap((finding) => conclude<Abi.StandardReason>(finding, pending(), undefined))
  )
}

/** Broadcasts the newest version of what a change has left in the Journal, and keeps it moving. */
const offer = (
  { services, driver }: Sender,
  journal: Journal.Journal,
  entry: Changes.OperationEntry,
  how: Changes.Change
): Intervention =>
  Effect.gen(function* () {
    const stored = yield* change(journal, entry, how)
    if (!Changes.isSameSlot(stored, entry) || !JournalEntry.isSigned(stored)) return
    yield* services.bundler.send(newest(stored).raw!).pipe(
      Effect.catchIf(
        (error) => error._tag === "NodeError" && (error.kind === "AlreadyKnown" || error.kind === "NonceTooLow"),
        () => Effect.void
      ),
      Effect.ensuring(driver.follow(journal, stored, 0))
    )
  })

/** Signs a replacement, unless it is too late. */
const replace = (sender: Sender, journal: Journal.Journal, entry: Changes.OperationEntry, price: Price): Intervention =>
  Effect.flatMap(nextVersion(sender.services, entry, purposeOf(entry), price), (version) =>
    offer(sender, journal, entry, (slot) => Changes.append(entry, version)(Changes.share(entry)(slot)))
  ).pipe(Effect.catchAll((error) => Effect.flatMap(isSpent(entry), (is) => (is ? Effect.void : Effect.fail(error)))))

const outbidding = ({ fees }: Version) => Effect.map(quote, ({ market }) => raised(priceOf(fees), market, undefined)!)

export const cancel = (sender: Sender, journal: Journal.Journal, given: Changes.OperationEntry): Intervention =>
  Effect.gen(function* () {
    const entry = yield* change(journal, given, Changes.requestCancel(given))
    if (!Changes.isSameSlot(entry, given) || !JournalEntry.isSigned(entry)) return
    if (newest(entry).purpose === "cancel") return yield* offer(sender, journal, entry, (slot) => slot)
    yield* replace(sender, journal, entry, yield* outbidding(newest(entry)))
  })

const speedUp = (
  sender: Sender,
  journal: Journal.Journal,
  entry: Changes.OperationEntry,
  params: Params
): Intervention =>
  Effect.gen(function* () {
    const invalid = (field: string, problem: string) => new InvalidRequest({ field, problem })
    if (params.costCap !== undefined)
      return yield* invalid("costCap", "Give a feeCap or fees to speed up a user operation")
    const { market } = yield* quote
    const before = priceOf(newest(entry).fees)
    const feeCap = params.feeCap ?? entry.feeCap
    const price = Fees.areChosen(params) ? priceOf(Fees.first(params, market)) : raised(before, market, feeCap)
    if (price === undefined)
      return yield* invalid(
        "feeCap",
        `${feeCap} leaves no room above ${before.maxFeePerGas} wei per gas. Give a higher one`
      )
    if (price.maxFeePerGas <= before.maxFeePerGas) {
      return yield* invalid(
        "fees",
        `They must be above the send's own, which go up to ${before.maxFeePerGas} wei per gas`
      )
    }
    yield* replace(sender, journal, { ...entry, feeCap }, price)
  })

const spendNonce = (sender: Sender, journal: Journal.Journal, refused: Changes.OperationEntry): Intervention =>
  Effect.gen(function* () {
    if (yield* isSpent(refused)) return void (yield* change(journal, refused, Changes.reopen(refused)))
    const price = yield* outbidding(refused.earlier!.at(-1)!.version)
    const version = yield* nextVersion(sender.services, refused, "unblock", price)
    yield* offer(sender, journal, refused, Changes.reopen(refused, version))
  })

export const operatorOf = (sender: Sender): Operator => ({
  laneOf: (chainId) => nameOf(sender.services, chainId),
  poolLimit: defaultPoolLimit,
  resume: (pending, journal, params) => resume(sender, pending, journal, params),
  recover: (journal, chainId) => recover(sender, journal, chainId),
  speedUp: (journal, entry, params) => speedUp(sender, journal, entry as Changes.OperationEntry, params),
  cancel: (journal, entry) => cancel(sender, journal, entry as Changes.OperationEntry),
  spendNonce: (journal, entry) => spendNonce(sender, journal, entry as Changes.OperationEntry)
})
