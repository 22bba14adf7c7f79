// Keeps one send moving: it asks `machine.ts` what to do, does that, and reports what came of it.
import { type Account, AccountError } from "@effect-web3/account"
import { Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Fees } from "@effect-web3/transaction"
import { Deferred, Effect, Either, Exit, Fiber, FiberId, Metric, Option, Schedule } from "effect"
import type { JournalError } from "../Errors.js"
import type { Journal } from "../Journal.js"
import { type Entry, laneOf, type Outcome, type Slot, type Version } from "../JournalFormat.js"
import * as Changes from "./changes.js"
import { digestOf, hashesOf, transactionOf } from "./content.js"
import * as Machine from "./machine.js"
import type { Claim } from "./search.js"
import { gasForNothing, quote, type Site } from "./site.js"
import * as telemetry from "./telemetry.js"
import type { Watch } from "./watcher.js"

export interface Mover extends Watch {
  readonly journal: Journal
  readonly signer: Account.Signer
  readonly state: () => Machine.State
  readonly update: (transition: (state: Machine.State, now: number) => Machine.State) => void
  /** Waits for a state. It also ends when the send is withdrawn or the lane closes. */
  readonly until: (test: (state: Machine.State) => boolean) => Effect.Effect<Machine.State>
}

export type Terms = Pick<Version, "fees" | "gasLimit">

export interface MoverOptions {
  readonly site: Site
  readonly journal: Journal
  /** A lane's own Journal serves nobody else, so it does not keep what is settled. */
  readonly isPrivate: boolean
  readonly signer: Account.Signer
  readonly state: Machine.State
  /** The first version's, for a send that has none yet. */
  readonly terms?: Terms | undefined
  /** Whether an earlier nonce is still open. */
  readonly isQueued: () => boolean
  readonly onChange: (before: Machine.State, after: Machine.State) => void
  readonly onAnswer: () => void
  readonly onWithdrawn: (slot: Slot) => void
}

// A signer that hangs would block every later nonce.
const signingLimit = "2 minutes"

const claimOf = ({ versions, ...entry }: Entry): Claim => {
  const sends = versions.filter((version) => version.purpose === "send")
  return {
    nonce: entry.nonce,
    hashes: hashesOf(sends),
    cancels: sends.length < versions.length ? hashesOf(versions.slice(sends.length)) : undefined,
    digest: sends.some((version) => version.raw === undefined) ? digestOf(entry.content) : undefined,
    // Whoever names a nonce may well mean the transaction that has it already.
    since: entry.isPinned ? undefined : entry.since,
    recordedAt: entry.outcome?.blockNumber
  }
}

const outcomeOf = (inclusion: Machine.Inclusion, settledAt: number): Outcome => {
  const { hash, blockNumber, blockHash } = inclusion
  const place = { hash, blockNumber, blockHash, settledAt }
  if (inclusion._tag === "Replaced") return { result: inclusion.cancelled ? "Cancelled" : "Replaced", ...place }
  return { result: inclusion.receipt.status === "reverted" ? "Reverted" : "Mined", ...place }
}

export const makeMover = (options: MoverOptions): Mover => {
  const { site, journal, signer } = options
  const { nonce, id } = options.state.entry
  const lane = laneOf(options.state.entry)
  let state = options.state
  let changed: Deferred.Deferred<void> | undefined
  let isRunning = false
  let broadcasts = state.exposure === "Out" ? state.entry.versions.length : 0

  const update: Mover["update"] = (transition) => {
    const before = state
    state = transition(state, site.now())
    options.onChange(before, state)
    if (!isRunning && Machine.next(state, site.now())._tag !== "Rest") start()
    const waiting = changed
    changed = undefined
    if (waiting !== undefined) Deferred.unsafeDone(waiting, Exit.void)
  }

  const nextChange = (): Effect.Effect<void> => {
    changed ??= Deferred.unsafeMake(FiberId.none)
    return Deferred.await(changed)
  }

  const until: Mover["until"] = (test) =>
    Effect.suspend(() =>
      test(state) || state.isWithdrawn || site.isClosed()
        ? Effect.succeed(state)
        : Effect.zipRight(nextChange(), until(test))
    )

  const warn = (message: string) => Effect.logWarning(message).pipe(Effect.annotateLogs({ nonce }))
  const inform = (message: string) => Effect.logInfo(message).pipe(Effect.annotateLogs({ nonce }))

  const accept = (entry: Entry | undefined): boolean => {
    const isMine = entry?.attempt === state.entry.attempt
    update((state, now) => (isMine ? Machine.stored(state, entry, now) : Machine.gone(state)))
    return isMine
  }

  const save = (change: (stored: Entry) => Entry): Effect.Effect<boolean, JournalError> =>
    journal
      .modify(lane, id, (slot) => Changes.amend(state.entry, Machine.isOwn(state), change)(slot))
      .pipe(Effect.map((slot) => accept(slot.entry)))

  const sign = (version: Omit<Version, "signedAt">): Effect.Effect<Version, AccountError> =>
    Effect.suspend(() => {
      const unsigned = { ...version, signedAt: site.now() }
      if (signer._tag === "Node") return Effect.succeed(unsigned)
      const failed = (message: string, cause?: unknown) => new AccountError({ reason: "SignerFailed", message, cause })
      return signer.signTransaction(transactionOf(state.entry, version)).pipe(
        Effect.timeoutFail({ duration: signingLimit, onTimeout: () => failed(`The signer took over ${signingLimit}`) }),
        Effect.catchAllDefect((cause) => failed("The signer failed to sign", cause)),
        Effect.map((raw) => ({ ...unsigned, raw, hash: Hex.keccak256(raw) }))
      )
    })

  const signFirst = Effect.suspend(() => sign({ purpose: "send", ...options.terms! })).pipe(
    Effect.flatMap((version) => save(Changes.addVersion(0, version))),
    Effect.catchAll((error) => Effect.sync(() => update((state) => Machine.withdrawing(state, error))))
  )

  const offer = (index: number): Effect.Effect<void, ProviderError | AccountError, Provider.Provider> => {
    const version = state.entry.versions[index]!
    if (version.raw !== undefined) return Eth.sendRawTransaction(version.raw)
    const transaction = transactionOf(state.entry, version)
    const sent: Effect.Effect<Hex, ProviderError | AccountError, Provider.Provider> =
      signer._tag === "Node"
        ? signer.sendTransaction(transaction)
        : Effect.flatMap(signer.signTransaction(transaction), Eth.sendRawTransaction)
    return Effect.flatMap(sent, (hash) => {
      if (hash === version.hash) return Effect.void
      const note = Changes.noteHash(index, hash)
      // The hash only spares a search by content, so the Journal may miss it.
      return Effect.catchAll(save(note), () => Effect.sync(() => accept(note(state.entry))))
    })
  }

  const broadcast = Effect.fnUntraced(function* (versions: ReadonlyArray<number>) {
    const wasQueued = options.isQueued()
    if (broadcasts++ >= state.entry.versions.length) {
      yield* Metric.increment(telemetry.rebroadcasts)
      yield* inform("Broadcasting a transaction again, as it is in no block yet")
    }
    let error: ProviderError | undefined
    for (const index of versions) {
      const answer = Option.getOrUndefined(Either.getLeft(yield* Effect.either(offer(index))))
      if (answer?._tag === "AccountError") return yield* answer
      if (error === undefined || !Machine.triesNext(answer) || answer.kind === "ReplacementUnderpriced") error = answer
      if (!Machine.triesNext(answer)) break
    }
    update((state, now) => Machine.answered(state, { error, wasQueued }, now))
    options.onAnswer()
    const isMined = error?._tag === "NodeError" && error.kind === "NonceTooLow"
    if (error !== undefined && !isMined && state.misses % 8 === 3)
      yield* warn(`A transaction is stalled: ${error.message}`)
  })

  const bump = Effect.fnUntraced(function* (purpose: Version["purpose"]) {
    const { versions, feeCap } = state.entry
    const latest = versions.at(-1)!
    // A cancellation has to outbid what it cancels, whatever the cap.
    const isCancelling = purpose !== latest.purpose
    const fees =
      feeCap === undefined && !isCancelling
        ? Option.none()
        : Fees.bump(latest.fees, (yield* quote(site)).market, isCancelling ? undefined : feeCap)
    if (Option.isNone(fees)) {
      update((state, now) => Machine.notBumped(state, false, now))
      const why =
        feeCap === undefined ? "its fees were set by the caller" : `its feeCap of ${feeCap} wei leaves no room`
      return yield* warn(`A transaction is stalled and cannot be replaced: ${why}`)
    }
    const gasLimit = isCancelling ? yield* gasForNothing(site) : latest.gasLimit
    const version = yield* sign({ purpose, fees: fees.value, gasLimit })
    if (!(yield* save(Changes.addVersion(versions.length, version)))) {
      return update((state, now) => Machine.notBumped(state, false, now))
    }
    yield* Metric.increment(telemetry.bumps)
    yield* purpose === "unblock" && isCancelling
      ? warn(`Cancelling a transaction that the node keeps refusing: ${state.refusal?.error.message}`)
      : inform(`Replacing a transaction (${purpose}) at up to ${Fees.ceiling(fees.value)} wei per gas`)
  })

  const withdraw = Effect.fnUntraced(function* (why: Machine.Withdrawal, isNonceFree: boolean) {
    update((state) => Machine.withdrawing(state, why))
    const result = yield* Effect.either(journal.modify(lane, id, Changes.withdraw(state.entry, isNonceFree)))
    if (Either.isLeft(result)) {
      if (result.left.reason !== "Closed") return yield* result.left
      // Its next opening resumes whatever has a version.
      return update((state) => (state.entry.versions.length > 0 ? Machine.kept(state) : Machine.withdrawn(state, why)))
    }
    const { entry } = result.right
    if (entry?.attempt === state.entry.attempt) {
      update((state, now) => Machine.stored(Machine.kept(state), entry, now))
      return options.onAnswer()
    }
    options.onWithdrawn(result.right)
    update((state) => Machine.withdrawn(state, why))
  })

  const perform = (action: Machine.Action): Effect.Effect<unknown, { readonly message: string }, Provider.Provider> => {
    switch (action._tag) {
      case "Sign":
        return signFirst
      case "Claim":
        return save(Changes.share)
      case "Broadcast":
        return broadcast(action.versions)
      case "Bump":
        return bump(action.purpose).pipe(Effect.withSpan("web3.bump", { attributes: { from: site.from, nonce } }))
      case "Withdraw":
        return withdraw(action.why, action.isNonceFree)
      case "Wait":
        return Effect.timeoutOption(nextChange(), Math.min(action.until - site.now(), 2 ** 30))
      case "Rest":
        return Effect.void
    }
  }

  const run = Effect.gen(function* () {
    while (true) {
      const action = Machine.next(state, site.now())
      if (action._tag === "Rest") break
      const step = Effect.catchAllDefect(perform(action), (defect) => Effect.fail({ message: String(defect) }))
      const result = yield* Effect.either(step)
      if (Either.isRight(result)) continue
      update((state, now) =>
        action._tag === "Bump" ? Machine.notBumped(state, true, now) : Machine.missed(state, now)
      )
      yield* warn(`A send's next step failed and will be tried again: ${result.left.message}`)
    }
    isRunning = false
  })

  const start = (): void => {
    isRunning = true
    site.fork(run)
  }

  // It writes whatever is the latest, so that of two writes that race the last is right.
  const record = Effect.suspend(() => {
    if (state.exposure !== "Out") return Effect.void
    if (options.isPrivate && state.inclusion !== undefined) return journal.modify(lane, id, Changes.forget(state.entry))
    return save((stored) => Changes.settle(state.inclusion && outcomeOf(state.inclusion, site.now()))(stored))
  }).pipe(
    Effect.tapError((error) => warn(`The outcome of a send is not in the Journal yet: ${error.message}`)),
    Effect.retry({
      while: (error) => error.reason !== "Closed",
      schedule: Schedule.union(Schedule.exponential(site.pollMillis / 4), Schedule.spaced(16 * site.pollMillis))
    }),
    Effect.ignore
  )

  start()
  return {
    nonce,
    journal,
    signer,
    update,
    until,
    state: () => state,
    claim: () => claimOf(state.entry),
    reload: Effect.suspend(() => (options.isPrivate ? Effect.void : Effect.map(journal.get(id), accept))),
    inclusion: () => state.inclusion,
    isDecided: () => Machine.isDecided(state),
    isFresh: () => Machine.isFresh(state),
    observe: (inclusion) => {
      const isFirst = inclusion?._tag === "Mined" && state.entry.outcome === undefined
      update((state, now) => Machine.observed(state, inclusion, now))
      const seconds = (site.now() - (state.entry.versions[0]?.signedAt ?? site.now())) / 1000
      const measure = isFirst ? Metric.update(telemetry.receiptSeconds, seconds) : Effect.void
      const note = inclusion === undefined ? warn("A reorg has removed a transaction from its block") : measure
      return Effect.asVoid(Fiber.await(site.fork(Effect.zipRight(note, record))))
    }
  }
}
