// Keeps one send moving: it asks `machine.ts` what to do, does that, and reports what came of it.
import { type Account, AccountError } from "@effect-web3/account"
import { Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Fees } from "@effect-web3/transaction"
import { Cause, Deferred, Effect, Either, Exit, Fiber, FiberId, Metric, Option } from "effect"
import type { JournalError } from "../Errors.js"
import type { Journal } from "../Journal.js"
import { type Entry, laneOf, type Outcome, type Slot, type Version } from "../JournalFormat.js"
import * as Changes from "./changes.js"
import { digestOf, hashesOf, transactionOf } from "./content.js"
import * as Machine from "./machine.js"
import type { Claim } from "./search.js"
import { gasForNothing, patiently, quote, type Site } from "./site.js"
import { makeStore } from "./store.js"
import * as telemetry from "./telemetry.js"
import type { Watch } from "./watcher.js"

export interface Mover extends Watch {
  readonly journal: () => Journal
  /** Another opening of its Journal has it too. */
  readonly foundIn: (journal: Journal) => void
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
export const signingLimitMillis = 120_000

const claimOf = ({ versions, ...entry }: Entry, isCutOff: boolean): Claim => {
  const sends = versions.filter((version) => version.purpose === "send")
  return {
    nonce: entry.nonce,
    hashes: hashesOf(sends),
    cancels: sends.length < versions.length ? hashesOf(versions.slice(sends.length)) : undefined,
    digest: isCutOff || sends.some((version) => version.raw === undefined) ? digestOf(entry.content) : undefined,
    // Whoever names a nonce may well mean the transaction that has it already.
    since: entry.isPinned ? undefined : entry.since,
    signedAfter: entry.since.number,
    recordedAt: entry.outcome?.blockNumber
  }
}

const outcomeOf = (inclusion: Machine.Inclusion, settledAt: number): Outcome => {
  const { hash, blockNumber, blockHash } = inclusion
  const place = { hash, blockNumber, blockHash, settledAt }
  if (inclusion._tag === "Replaced") return { result: inclusion.cancelled ? "Cancelled" : "Replaced", ...place }
  return { result: inclusion.receipt.status === "reverted" ? "Reverted" : "Mined", ...place }
}

type Work = Exclude<Machine.Action, { readonly _tag: "Wait" | "Rest" }>

const isWork = (action: Machine.Action): action is Work => action._tag !== "Wait" && action._tag !== "Rest"

const messageOf = (cause: Cause.Cause<{ readonly message: string }>): string =>
  Option.getOrUndefined(Cause.failureOption(cause))?.message ?? String(Cause.squash(cause))

export const makeMover = (options: MoverOptions): Mover => {
  const { site, signer } = options
  const store = makeStore(options.journal)
  const { nonce, id } = options.state.entry
  const lane = laneOf(options.state.entry)
  let state = options.state
  let changed: Deferred.Deferred<void> | undefined
  let isRunning = false
  let callOffAlarm: (() => void) | undefined
  /** Whether its Journal is closed, so that another process may sign versions that this one never hears of. */
  let isCutOff = false
  let broadcasts = state.exposure === "Out" ? state.entry.versions.length : 0

  const update: Mover["update"] = (transition) => {
    const before = state
    state = transition(state, site.now())
    options.onChange(before, state)
    if (!isRunning) proceed()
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

  const modify = (change: Changes.Change) => store.use((journal) => journal.modify(lane, id, change))

  const save = (change: (stored: Entry) => Entry): Effect.Effect<boolean, JournalError> =>
    modify((slot) => Changes.amend(state.entry, Machine.isOwn(state), change)(slot)).pipe(
      Effect.map((slot) => accept(slot.entry))
    )

  const reload = Effect.gen(function* () {
    const read = yield* Effect.either(store.use((journal) => journal.get(id)))
    isCutOff = Either.isLeft(read) && read.left.reason === "Closed"
    if (!isCutOff) accept(yield* read)
  })

  const sign = (version: Omit<Version, "signedAt">): Effect.Effect<Version, AccountError> =>
    Effect.suspend(() => {
      const unsigned = { ...version, signedAt: site.now() }
      if (signer._tag === "Node") return Effect.succeed(unsigned)
      const failed = (message: string, cause?: unknown) => new AccountError({ reason: "SignerFailed", message, cause })
      const signing = site.fork(Effect.suspend(() => signer.signTransaction(transactionOf(state.entry, version))))
      let isLate = false
      const callOff = site.setAlarm(site.now() + signingLimitMillis, () => {
        isLate = true
        signing.unsafeInterruptAsFork(signing.id())
      })
      return Effect.flatMap(Fiber.await(signing), (exit) => {
        callOff()
        if (Exit.isSuccess(exit))
          return Effect.succeed({ ...unsigned, raw: exit.value, hash: Hex.keccak256(exit.value) })
        if (isLate) return failed(`The signer took over ${signingLimitMillis / 60_000} minutes`)
        return Cause.isFailure(exit.cause)
          ? Effect.failCause(exit.cause)
          : failed("The signer failed to sign", Cause.squash(exit.cause))
      })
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
    const isCancelling = purpose !== latest.purpose
    // A version that cannot be stored is not worth a signature.
    yield* store.use((journal) => journal.ready)
    const fees = Machine.nextFees({ ...state.entry, versions }, purpose, (yield* quote(site)).market)
    if (Option.isNone(fees)) {
      update((state, now) => Machine.notBumped(state, false, now))
      const why =
        feeCap === undefined && purpose === "send"
          ? "its fees were set by the caller"
          : `its feeCap leaves no room above ${Fees.ceiling(latest.fees)} wei per gas`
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
    const result = yield* Effect.either(modify(Changes.withdraw(state.entry, isNonceFree)))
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

  const perform = (action: Work): Effect.Effect<unknown, { readonly message: string }, Provider.Provider> => {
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
    }
  }

  const run = Effect.gen(function* () {
    while (true) {
      const action = Machine.next(state, site.now())
      if (!isWork(action)) break
      const result = yield* Effect.exit(perform(action))
      if (Exit.isSuccess(result)) continue
      update((state, now) =>
        action._tag === "Bump" ? Machine.notBumped(state, true, now) : Machine.missed(state, now)
      )
      yield* warn(`A send's next step failed and will be tried again: ${messageOf(result.cause)}`)
    }
    proceed()
  })

  // A send that waits holds no fiber.
  const proceed = (): void => {
    const action = Machine.next(state, site.now())
    const callOff = callOffAlarm
    callOffAlarm = action._tag === "Wait" && !site.isClosed() ? site.setAlarm(action.until, proceed) : undefined
    callOff?.()
    isRunning = isWork(action)
    if (isRunning) site.fork(run)
  }

  // It writes whatever is the latest, so that of two writes that race the last is right.
  const write = Effect.suspend(() => {
    if (state.exposure !== "Out") return Effect.void
    if (options.isPrivate && state.inclusion !== undefined) return modify(Changes.forget(state.entry))
    return save((stored) => Changes.settle(state.inclusion && outcomeOf(state.inclusion, site.now()))(stored))
  })

  const record = Effect.catchAll(write, () =>
    write.pipe(
      Effect.tapError((error) => warn(`The outcome of a send is not in the Journal yet: ${error.message}`)),
      Effect.retry({ while: (error) => error.reason !== "Closed", schedule: patiently(site) }),
      Effect.ignore
    )
  )

  proceed()
  return {
    nonce,
    journal: store.current,
    foundIn: store.prefer,
    signer,
    update,
    until,
    state: () => state,
    claim: () => claimOf(state.entry, isCutOff),
    reload: options.isPrivate ? Effect.void : reload,
    onOutdated: () => update(Machine.outdated),
    inclusion: () => state.inclusion,
    isDecided: () => Machine.isDecided(state),
    isWithdrawn: () => state.isWithdrawn,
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
