// One try at an item. Every transaction goes through `once`, and the Journal's entry says what became of it.
import { Account } from "@effect-web3/account"
import { Eth, type Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import {
  type Journal,
  JournalEntry,
  type JournalError,
  JournalFormat,
  KeyConflict,
  once,
  Send,
  type SendError,
  Submitter,
  send
} from "@effect-web3/send"
import { withParam } from "@effect-web3/transaction"
import { Effect, Either, Fiber, Option, Schedule } from "effect"
import { type Claim, permitSigning, withheld } from "./claims.js"
import type { Cost } from "./funds.js"
import { differences, type Item, requestOf } from "./item.js"
import { isClear, isOut } from "./journalEntry.js"
import type { Payer } from "./payers.js"
import { cancelled, type Final } from "./status.js"
import { now, type Store, type Stored } from "./store.js"
import { again, failureOf, minedOf, notMined, receiptOf, type Verdict, wait } from "./verdict.js"

type Entry = JournalFormat.Entry
type Ended = Either.Either<Receipt, SendError>

export type Delivering<A = Verdict> = Effect.Effect<
  A,
  JournalError | ProviderError,
  Provider.Provider | Journal.Journal
>

/** A claimed item. */
export interface Job {
  readonly store: Store
  readonly claim: Claim
  readonly item: Item
  readonly entry: Entry | undefined
  readonly ending: Final | undefined
  /** The Provider's. */
  readonly pollMillis: number
}

/** How long a step may take before the item is looked at afresh. */
const stepMillis = ({ pollMillis }: Job): number => Math.max(32 * pollMillis, 10_000)

const entryNow = ({ store, claim }: Job): Stored<Entry | undefined> => store.journal.get(JournalEntry.idOf(claim.key))

/** An outcome counts only if the Journal has it for this key: a watcher may have seen another send of equal content. */
const judge = (job: Job, result: Ended): Delivering =>
  Effect.gen(function* () {
    const error = Option.getOrUndefined(Either.getLeft(result))
    const receipt = error?._tag === "Reverted" ? error.receipt : Either.getOrUndefined(result)
    const hash = error?._tag === "Replaced" ? error.by : receipt?.transactionHash
    if (hash === undefined) return error?._tag === "Unsettled" && error.cause === undefined ? again : notMined(error!)

    const entry = yield* entryNow(job)
    if (entry === undefined) return again
    const version = entry.versions.find((version) => version.hash === hash)
    if (entry.outcome === undefined ? version === undefined : entry.outcome.hash !== hash) {
      return wait(
        "Unsettled",
        `The Journal does not have ${hash} as the outcome of nonce ${entry.nonce} of ${entry.from}`
      )
    }
    const { from, nonce } = entry
    const finish = (outcome: Final): Verdict => ({ _tag: "Finish", outcome, spent: { from, nonce } })
    if (receipt !== undefined) {
      if (entry.outcome !== undefined && !JournalFormat.isMined(entry)) return again
      const mined = yield* minedOf(from, receipt)
      return finish(error === undefined ? { _tag: "Confirmed", ...mined } : { ...failureOf(error), ...mined })
    }
    if (JournalFormat.isMined(entry)) return again
    if (!JournalEntry.staysCancelled(entry) && job.ending?._tag !== "Cancelled") return notMined(error!)
    const isOwn = (version !== undefined && version.purpose !== "send") || entry.outcome?.result === "Cancelled"
    if (!isOwn) return finish(cancelled)
    const mined = yield* minedOf(from, yield* receiptOf(hash))
    return finish({ _tag: "Cancelled", ...mined, fee: entry.outcome?.fee ?? mined.fee })
  })

/** Waits for a send that is out. Without its account it can only watch. */
export const follow = (job: Job, entry: Entry, payer: Payer | undefined): Delivering =>
  Effect.gen(function* () {
    const { store, claim, item, ending, pollMillis } = job
    const { key } = claim
    const fields = yield* differences(entry, store.chainId, item)
    if (fields.length > 0) {
      return { _tag: "Finish", outcome: { ...failureOf(new KeyConflict({ key, fields })), fee: 0n } } as const
    }
    if (payer === undefined && entry.operation !== undefined)
      return wait("NoAccount", `This worker lacks ${entry.from}`)
    const outcome = Effect.either(withParam(Send.resume(JournalEntry.pendingOf(entry)), { timeout: stepMillis(job) }))
    if (payer === undefined) {
      const verdict = yield* judge(job, yield* outcome)
      return verdict === again ? wait("NoAccount", `This worker lacks ${entry.from}, and can only watch`) : verdict
    }
    const cancelling = Send.cancel(key).pipe(
      Effect.tapError(({ message }) => Effect.logWarning(`Cannot cancel an item yet: ${message}`)),
      Effect.retry(Schedule.spaced(8 * pollMillis)),
      Effect.ignore,
      Effect.zipRight(Effect.never)
    )
    const work = ending?._tag === "Cancelled" ? Effect.raceFirst(outcome, cancelling) : outcome
    return yield* judge(job, yield* Effect.provideService(work, Account.Account, payer.account))
  })

/** Runs the key, with a last word before it is signed. */
const runKey = (job: Job, { account }: Payer, beforeSigning: Stored<void>): Delivering<Ended> =>
  send(requestOf(job.item)).pipe(
    once(job.claim.key),
    Submitter.wrap((next) => (order) => next({ ...order, beforeSigning })),
    Effect.provideService(Account.Account, account),
    Effect.either
  )

/** Ends when an account has signed nothing for a whole step. One that is only slow would lose by being given up. */
const untilIdle = (job: Job, payer: Payer): Effect.Effect<void> =>
  Effect.gen(function* () {
    for (let before: number | undefined; before !== payer.signed; ) {
      before = payer.signed
      yield* Effect.sleep(stepMillis(job))
    }
  })

/** A smart account's gas is not forecast, and it has a bundler and a paymaster of its own. */
const isAccountsFault = ({ operator }: Payer, { _tag }: SendError): boolean =>
  _tag === "AccountError" || (operator !== undefined && (_tag === "Rejected" || _tag === "TransportError"))

/** Pays an item that is not out. */
export const pay = (job: Job, payer: Payer, cost: Cost): Delivering =>
  Effect.gen(function* () {
    const signing = yield* Effect.makeLatch()
    const beforeSigning = Effect.map(permitSigning(job.store, job.claim), () => {
      payer.signed++
      payer.failedAt = undefined
      signing.unsafeOpen()
    })
    // A key that the Journal knows may first wait for the chain, which is no fault of the account's.
    const isNew = job.entry === undefined
    const start = Effect.tap(Effect.forkScoped(runKey(job, payer, beforeSigning)), (sending) =>
      Effect.raceFirst(signing.await, Fiber.await(sending))
    )
    const sending = yield* Effect.raceFirst(
      Effect.asSome(isNew ? payer.turns.withPermits(1)(start) : start),
      Effect.as(isNew ? untilIdle(job, payer) : Effect.sleep(stepMillis(job)), Option.none())
    ).pipe(Effect.ensuring(Effect.sync(() => payer.starting.delete(cost))))
    if (Option.isNone(sending)) {
      if (isNew) payer.failedAt = yield* now
      return wait("Stalled", `${payer.account.address} did not get to sign it in time`)
    }
    const result = yield* Fiber.join(sending.value)
    const error = Option.getOrUndefined(Either.getLeft(result))
    if (error === undefined || !isAccountsFault(payer, error)) return yield* judge(job, result)
    payer.failedAt = yield* now
    return { ...notMined(error), failure: undefined }
  }).pipe(Effect.scoped)

/** A refused transaction may be mined until its nonce is spent, and on an idle account nothing else would spend it. */
const spendNonce = (job: Job, entry: Entry, { account, operator }: Payer): Delivering<void> =>
  Effect.gen(function* () {
    const { from, nonce } = entry
    const orWarn = Effect.catchAll(({ message }: SendError) =>
      Effect.logWarning(`Cannot spend the nonce of a refused item yet: ${message}`)
    )
    if (entry.operation !== undefined)
      return yield* orWarn(operator?.spendNonce(job.store.journal, entry) ?? Effect.void)
    if ((yield* Eth.getTransactionCount(from, "latest")) > nonce) return
    const open = yield* job.store.journal.unsettled(JournalFormat.laneOf({ chainId: job.store.chainId, from }))
    if (open.some((other) => other.nonce >= nonce)) return
    yield* send({ to: from, confirmations: 0, timeout: stepMillis(job) }).pipe(
      Effect.provideService(Account.Account, account),
      orWarn
    )
  })

/**
 * Frees a key from what is left of its earlier tries, and signs nothing for it: `once` forgets them when the chain shows
 * that they cannot be mined. `maySpend` is for the account that made them, if it can pay for gas.
 */
export const clear = (job: Job, payer: Payer, maySpend: boolean): Delivering =>
  Effect.gen(function* () {
    const { entry, claim } = job
    if (maySpend && entry !== undefined && JournalEntry.isRefusedButMinable(entry)) yield* spendNonce(job, entry, payer)
    const result = yield* Effect.timeoutOption(runKey(job, payer, Effect.fail(withheld(claim.key))), stepMillis(job))
    if (Option.exists(result, Either.match({ onLeft: ({ _tag }) => _tag === "Replaced", onRight: () => true }))) {
      return yield* judge(job, Option.getOrThrow(result))
    }
    const left = yield* entryNow(job)
    if (left === undefined || isClear(left) || isOut(left)) return again
    const reason = left.from === payer.account.address ? "Unsettled" : "NoAccount"
    return wait(reason, `An earlier try may be mined until nonce ${left.nonce} of ${left.from} is spent for good`)
  })

/** Gives an item the outcome that it is to get, once nothing can be mined for it. No claim may sign by now. */
export const end = (job: Job, ending: Final, payers: ReadonlyArray<Payer>): Delivering =>
  Effect.flatMap(entryNow(job), (entry) => {
    if (entry === undefined || isClear(entry)) return Effect.succeed<Verdict>({ _tag: "Finish", outcome: ending })
    const own = payers.find(({ account }) => account.address === entry.from)
    const isFollowed = isOut(entry) || (ending._tag === "Cancelled" && JournalEntry.isSigned(entry))
    return isFollowed ? follow(job, entry, own) : clear({ ...job, entry }, own ?? payers[0]!, own !== undefined)
  })
