// Every decision about one send, as a pure function of its state, an event and the time. `driver.ts` carries them out.
//
// | What happens                 | Unsent, Refused                 | Contested      | Out                           |
// |------------------------------|---------------------------------|----------------|-------------------------------|
// | accepted                     | Out                             | Out            | offer again in a while        |
// | unclear                      | Out                             | Out            | offer again soon              |
// | nonce spent                  | Contested                       | stay           | stay                          |
// | too early, or no room        | wait for its turn, then inspect | Out            | wait for its turn             |
// | refused otherwise            | inspect                         | Out            | inspect, if it lasts          |
// | inspected: the node holds it | Out                             |                | stay                          |
// | inspected: it does not       | Rejected; its key remembers it  |                | unblock the lane              |
// | `bumpAfter` has passed       |                                 | outbid our own | bump                          |
// | mined                        | Out, and record it              | the same       | record it                     |
// | another took its nonce       | start over once that is deep    | the same       | record it                     |
// | a caller stops waiting       | Out                             | Out            |                               |
//
// Three rules hold throughout: no version is offered before the Journal has it, a send that is Out never gives up its
// nonce, and a recorded outcome is undone only by `Reorged`.
import { type Entry, isLasting, type JournalError } from "@effect-web3/journal"
import type { NodeError } from "@effect-web3/provider"
import { Fees, type Params } from "@effect-web3/transaction"
import { Duration, Option } from "effect"
import { Rejected, Unsettled } from "../../Errors.js"
import { findingOf, type Inclusion, tooLittleHistory } from "../confirmation/reconcile.js"
import { isCancelRequested, isKeyed, isSigned, pendingOf, versionsFor } from "../entry.js"
import { type Leftover, merge } from "../journal/changes.js"
import { type Answer, answerOf, invitesAnother, isIncurable, isInvalidEverywhere, minedHashIn } from "./answer.js"
import { asksForMore, namedFees, nextFees } from "./fees.js"
import { rebroadcasting, reportsOf } from "./reports.js"
import type { Answered, Command, Event, Inspected, Purpose, Reason, State, Task, Write } from "./state.js"
import { isCancelOut, isCommitted } from "./state.js"

export interface Step {
  readonly state: State
  readonly commands: ReadonlyArray<Command>
  /** When it wants `Due`. */
  readonly dueAt: number
}

export const transition = (state: State, event: Event, now: number): Step => {
  if (state.isWithdrawn) return { state, commands: [], dueAt: Infinity }
  const next = apply(state, event, now)
  const waits: ReadonlyArray<Command> = event._tag === "Mined" && isTaken(next) ? [{ _tag: "AwaitDepth" }] : []
  return schedule(next, [...reportsOf(state, event, next), ...waits], now)
}

const apply = (state: State, event: Event, now: number): State => {
  const { task, write } = state
  switch (event._tag) {
    case "Quoted":
      return task?._tag === "Quote" ? quoted({ ...state, task: undefined }, task.purpose, event, now) : state
    case "Signed":
      return task?._tag === "Sign"
        ? { ...state, task: undefined, unsavedVersion: { index: task.index, signed: event.version } }
        : state
    case "Answered":
      return task?._tag === "Broadcast" ? answered({ ...state, task: undefined }, task, event, now) : state
    case "Inspected":
      return task?._tag === "Inspect" ? inspected({ ...state, task: undefined }, task, event, now) : state
    case "Failed":
      return task
        ? failed({ ...state, task: undefined, problem: event.error, hasAnswer: false }, task, event.error, now)
        : state
    case "Written":
      return write ? written({ ...state, write: undefined, writeFailures: 0 }, event.entry, now) : state
    case "NotWritten":
      return write
        ? notWritten({ ...state, write: undefined, problem: event.error, hasAnswer: false }, write, event.error, now)
        : state
    case "Mined":
      return mined(state, event.inclusion, event.wallTime)
    case "Reorged":
      return reorged(state, event.blockHash, now)
    case "BlockMissing":
      // Lag undoes nothing. But if the chain has become shorter, only the same bytes again can bring the send back.
      return { ...state, inclusion: undefined, broadcastAt: state.misses === 0 ? now : state.broadcastAt }
    case "DeepEnough":
      return isTaken(state) && state.inclusion?.blockHash === event.blockHash ? startOver(state) : state
    case "Outdated":
      return state.exposure === "Contested" && state.entry.earlier === undefined ? startOver(state) : untraceable(state)
    case "Untraceable":
      return untraceable(state)
    case "Due":
      return state
    case "PredecessorAdvanced":
      if (task !== undefined) return { ...state, hasPredecessorAdvanced: true }
      return state.heldBack ? { ...state, broadcastAt: now } : state
    case "Dropped":
      // Fees are not why it waited.
      return state.pooled && state.misses === 0 ? { ...restBump(state, now), broadcastAt: now } : state
    case "Stranded":
      // anvil does that to one that came while the nonce before it was being mined. Other nodes hide their count.
      return state.wasQueued || state.entry.versions[0]?.raw === undefined ? { ...state, bumpAt: now } : state
    case "Joined":
      return joined(state, event.params, now)
    case "CancelRequested":
      return cancelRequested(state, now)
    case "TimedOut":
      return state.withdrawal === undefined ? commit(state) : state
  }
}

// What to do next

const schedule = (given: State, first: ReadonlyArray<Command>, now: number): Step => {
  let state = given
  let dueAt = Infinity
  const commands = [...first]
  if (state.isWithdrawn) return { state, commands, dueAt }

  const task = state.task === undefined ? taskFor(state, now) : Infinity
  if (typeof task === "number") dueAt = task
  else if (task === "AskToBroadcast") state = { ...state, entry: { ...state.entry, isShared: true }, isUnsaved: true }
  else if (task === "Reload") state = { ...state, isReloaded: true, isUnsaved: true }
  else {
    const isRound = task._tag === "Broadcast" && task.refusal === undefined
    if (isRound && state.rounds >= state.entry.versions.length && !state.heldBack) commands.push(rebroadcasting)
    state = {
      ...state,
      task,
      nextTask: undefined,
      ...(isRound && {
        rounds: state.rounds + 1,
        hasPredecessorAdvanced: false,
        hasNewVersion: false,
        isReloaded: false
      })
    }
    commands.push(task)
  }

  const write = state.write === undefined ? writeFor(state) : undefined
  if (write === undefined) return { state, commands, dueAt }
  if (now < state.writeAt) return { state, commands, dueAt: Math.min(dueAt, state.writeAt) }
  state = { ...state, write, isUnsaved: false, unsavedFinding: undefined }
  return { state, commands: [...commands, write], dueAt }
}

/** The next task, or the time at which there will be one. */
const taskFor = (state: State, now: number): Task | "AskToBroadcast" | "Reload" | number => {
  const { entry, broadcastAt, terms } = state
  if (state.withdrawal !== undefined || state.inclusion !== undefined) return Infinity
  if (state.nextTask !== undefined) return state.nextTask
  if (!isSigned(entry)) {
    if (state.unsavedVersion !== undefined || terms === undefined) return Infinity
    return { _tag: "Sign", index: 0, version: { purpose: "send", fees: terms.fees, gasLimit: terms.gasLimit } }
  }
  if (!state.mayBroadcast) return entry.isShared ? Infinity : now >= broadcastAt ? "AskToBroadcast" : broadcastAt
  const bumpAt = canBump(state) ? state.bumpAt : Infinity
  if (now >= bumpAt) {
    const purpose = purposeOfBump(state)
    return purpose === "send" && isDoomed(state, now)
      ? { _tag: "Inspect", before: "Unblock" }
      : { _tag: "Quote", purpose }
  }
  if (now < broadcastAt && !state.hasNewVersion) return Math.min(broadcastAt, bumpAt)
  // Another process may have cancelled or bumped it. A Journal that is down does not hold up the broadcast.
  if (state.pooled !== undefined && !state.hasNewVersion && state.writeFailures === 0) {
    if (!state.isReloaded) return "Reload"
    if (state.isUnsaved || state.write !== undefined) return Infinity
  }
  const mayBeTwin = terms?.isPredictable && state.exposure === "Unsent" && !entry.mayOutbid
  return mayBeTwin
    ? { _tag: "Inspect", before: "Broadcast" }
    : { _tag: "Broadcast", versions: entry.versions.length, indexes: offers(entry) }
}

const writeFor = (state: State): Write | undefined => {
  const { entry, withdrawal, unsavedVersion: version, unsavedFinding: finding } = state
  // An answer that is still to come may be an acceptance.
  if (withdrawal !== undefined) return state.task ? undefined : { _tag: "Withdraw", leftover: withdrawal.leftover }
  if (!state.isUnsaved && version === undefined && finding === undefined) return undefined
  return { _tag: "Save", update: { entry, version, finding, restores: isOwn(state) } }
}

/** Newest first. An older version is offered too, as the account may afford it when it cannot afford the newest. */
const offers = ({ versions }: Entry): ReadonlyArray<number> => {
  const having = (purpose: Purpose) =>
    versions.flatMap((version, index) => (version.purpose === purpose ? [index] : [])).reverse()
  const cancels = having("cancel")
  // The send itself goes before what would unblock its lane, so that it wins if the node relents.
  return cancels.length > 0 ? cancels : [...having("send"), ...having("unblock")]
}

// Bumps

const owesCancel = ({ entry }: State): boolean => isCancelRequested(entry) && versionsFor(entry, "cancel").length === 0

const canBump = (state: State): boolean => {
  const { entry, exposure } = state
  if (entry.outcome !== undefined || state.unsavedVersion !== undefined) return false
  if (state.hasNewVersion && !owesCancel(state)) return false
  if (exposure !== "Out") return exposure === "Contested" && entry.mayOutbid === true
  return !(state.heldBack && state.wasQueued) || owesCancel(state) || state.wantedFees !== undefined
}

/** An unblocking version outbids nothing until a pool has shown that it does not hold the send. */
const purposeOfBump = (state: State): Purpose =>
  isCancelRequested(state.entry) ? "cancel" : state.pooled === "unblock" && !state.wantedFees ? "unblock" : "send"

const isDoomed = ({ entry, refusal, wantedFees }: State, now: number): boolean =>
  refusal !== undefined &&
  refusal.count >= 3 &&
  now - refusal.since >= entry.bumpAfterMillis &&
  wantedFees === undefined &&
  versionsFor(entry, "unblock").length === 0

const restBump = (state: State, now: number): State => ({ ...state, bumpAt: now + state.entry.bumpAfterMillis })

const retryBump = (state: State, now: number): State => ({
  ...state,
  bumpAt: now + Math.min(state.entry.bumpAfterMillis, 2 * state.pollMillis)
})

const quoted = (state: State, purpose: Purpose, quote: Extract<Event, { _tag: "Quoted" }>, now: number): State => {
  const { entry, wantedFees } = state
  // It was cancelled meanwhile, here or by another process.
  if (purpose !== "cancel" && isCancelRequested(entry)) return state
  const isNamed = wantedFees !== undefined && asksForMore(entry, wantedFees)
  const fees = isNamed
    ? namedFees(entry, wantedFees, quote.market)
    : Option.getOrUndefined(nextFees(entry, purpose, quote.market))
  if (fees === undefined) return restBump({ ...state, wantedFees: undefined }, now)
  const version = { purpose, fees, gasLimit: quote.gasLimit }
  return { ...state, nextTask: { _tag: "Sign", index: entry.versions.length, version } }
}

// Answers

const backoff = (state: State, failures: number): number =>
  Math.min((state.pollMillis / 4) * 2 ** failures, 16 * state.pollMillis, state.entry.bumpAfterMillis / 2)

/** It did not get into a pool, and is offered again later. */
const missed = (state: State, now: number): State => ({
  ...state,
  misses: state.misses + 1,
  broadcastAt: now + backoff(state, state.misses)
})

/** No refusal can end it now. What was judged while it could is judged again. */
const commit = (state: State): State => ({
  ...state,
  exposure: "Out",
  mayBePooled: true,
  inclusion: isTaken(state) ? undefined : state.inclusion
})

const accepted = (state: State, purpose: Purpose, now: number): State => ({
  ...commit(state.heldBack ? restBump(state, now) : state),
  pooled: purpose,
  heldBack: undefined,
  misses: 0,
  // The refusal that led to an unblocking version explains the outcome.
  refusal: versionsFor(state.entry, "unblock").length > 0 ? state.refusal : undefined,
  broadcastAt: now + state.entry.bumpAfterMillis / 2
})

/** It waits for `PredecessorAdvanced`. The timer is for earlier nonces that this lane cannot see. */
const holdBack = (state: State, answer: Answer, now: number): State => ({
  ...state,
  heldBack: answer._tag === "Early" ? "Early" : "PoolFull",
  wasQueued: true,
  pooled: undefined,
  misses: 0,
  broadcastAt: state.hasPredecessorAdvanced
    ? now
    : now + Math.min(16 * state.pollMillis, state.entry.bumpAfterMillis / 2)
})

// When its pool is full, geth calls whatever does not outbid the cheapest in it underpriced.
const isBackpressure = ({ entry }: State, answer: Answer): boolean =>
  !entry.isPinned &&
  (answer._tag === "Early" ||
    answer._tag === "PoolFull" ||
    (answer._tag === "Declined" && answer.error.kind === "FeeTooLow" && entry.feeCap !== undefined))

const contest = (state: State, now: number): State =>
  missed(
    state.exposure === "Out" || state.entry.isPinned
      ? { ...commit(state), heldBack: undefined }
      : { ...state, exposure: "Contested", heldBack: undefined, mayHaveTwin: true },
    now
  )

const answered = (given: State, task: Extract<Task, { _tag: "Broadcast" }>, event: Answered, now: number): State => {
  const [index, ...rest] = task.indexes as [number, ...Array<number>]
  const { purpose } = given.entry.versions[index]!
  const last = answerOf(event.error)
  let state = withNodeHash({ ...given, wasQueued: event.wasQueued }, index, event.hash ?? minedHashIn(event.error))
  // The node would take an unblocking version, were it dearer.
  if (purpose === "unblock" && last._tag === "Declined") state = { ...state, pooled: "unblock" }
  // Of several refusals the first tells the most, unless a later one shows that the nonce is in a pool.
  const answer = task.refusal && invitesAnother(last) && last._tag !== "Occupied" ? answerOf(task.refusal) : last
  if (invitesAnother(answer) && invitesAnother(last) && rest.length > 0) {
    return { ...state, nextTask: { _tag: "Broadcast", versions: task.versions, indexes: rest, refusal: answer.error } }
  }
  const problem = task.refusal ?? (last._tag === "Accepted" ? undefined : last.error)
  state = { ...state, problem, hasAnswer: true, offered: Math.max(state.offered, task.versions) }

  if (answer._tag === "Accepted") return accepted(state, purpose, now)
  if (answer._tag === "Spent") return contest(owesCancel(state) ? state : restBump(state, now), now)
  if (answer._tag === "Occupied" && state.entry.mayOutbid) return contest({ ...state, mayBePooled: true }, now)
  const isRefusable = state.exposure === "Unsent" || state.exposure === "Refused"
  if (answer._tag === "NotSent") {
    const isHopeless = isRefusable && !answer.error.isTransient
    return isHopeless ? withdraw(state, answer.error, leftoverOf(state)) : missed(state, now)
  }
  if (!isRefusable || answer._tag === "Unclear") return refusedWhileOut(commit(state), answer, now)

  state = { ...state, exposure: "Refused", mayBePooled: true }
  if (answer._tag === "Denied") return reject(state, answer.error)
  if (isBackpressure(state, answer)) {
    if (event.wasQueued) return holdBack(state, answer, now)
    // A pool lets go of what was mined a moment after the block.
    if ((state.heldBack || event.isPoolTight) && state.misses < 3) return missed(state, now)
  }
  return { ...state, nextTask: { _tag: "Inspect", before: "Reject", refusal: answer.error } }
}

/** Only a node that signs has a hash to tell. */
const withNodeHash = (state: State, index: number, hash: Answered["hash"]): State => {
  const { versions } = state.entry
  if (hash === undefined || versions[index]!.hash !== undefined) return state
  const entry = { ...state.entry, versions: versions.with(index, { ...versions[index]!, hash }) }
  return { ...state, entry, isUnsaved: true }
}

const refusedWhileOut = (state: State, answer: Answer, now: number): State => {
  const { entry, refusal } = state
  if (answer._tag !== "Declined" && isBackpressure(state, answer) && state.wasQueued)
    return holdBack(state, answer, now)
  const later = missed({ ...state, heldBack: undefined }, now)
  if (refusal !== undefined && versionsFor(entry, "unblock").length > 0) return later
  if (!isIncurable(answer)) return answer._tag === "Unclear" ? later : { ...later, refusal: undefined }
  return { ...later, refusal: { error: answer.error, since: refusal?.since ?? now, count: (refusal?.count ?? 0) + 1 } }
}

const inspected = (state: State, task: Extract<Task, { _tag: "Inspect" }>, found: Inspected, now: number): State => {
  const { nonce, isPinned } = state.entry
  const { isHeld, minedCount = nonce, pendingCount = nonce } = found
  switch (task.before) {
    case "Broadcast":
      // The node has these bytes before this send has offered them, so they are another's payment.
      return isHeld && state.exposure === "Unsent"
        ? startOver(state)
        : { ...state, terms: { ...state.terms!, isPredictable: false } }
    case "Unblock":
      // Before its turn it holds up nothing, and the refusal may be about just that.
      return isHeld || pendingCount > nonce || minedCount !== nonce
        ? { ...state, refusal: undefined }
        : { ...state, nextTask: { _tag: "Quote", purpose: "unblock" } }
    case "Reject": {
      if (isHeld) return accepted({ ...state, mayHaveTwin: true }, "send", now)
      if (state.exposure === "Out") return missed(state, now)
      if (minedCount > nonce && !isPinned) return contest(state, now)
      const answer = answerOf(task.refusal)
      return minedCount < nonce && isBackpressure(state, answer)
        ? holdBack(state, answer, now)
        : reject(state, task.refusal)
    }
  }
}

const failed = (state: State, task: Task, error: Extract<Event, { _tag: "Failed" }>["error"], now: number): State => {
  if (task._tag === "Inspect") {
    return task.before === "Unblock" ? retryBump(state, now) : inspected(state, task, nothingFound, now)
  }
  if (task._tag !== "Broadcast") {
    return isSigned(state.entry) ? retryBump(state, now) : withdraw(state, error, { _tag: "Nothing" })
  }
  const later = missed(state, now)
  return error._tag === "JournalError" ? giveUpOnJournal(later, error) : later
}

const nothingFound: Inspected = { _tag: "Inspected", isHeld: false }

// Giving up the nonce

const withdraw = (state: State, reason: Reason, leftover: Leftover): State => ({
  ...state,
  nextTask: undefined,
  withdrawal: state.withdrawal ?? { reason, leftover }
})

const leftoverOf = ({ exposure }: State): Leftover =>
  exposure === "Unsent" ? { _tag: "Nothing" } : { _tag: "Refused", isMinable: true, isAbandoned: true }

const reject = (state: State, error: NodeError): State => {
  const { _tag: meaning } = answerOf(error)
  const isImpossible = isInvalidEverywhere(error) || (meaning === "Early" && state.entry.isPinned)
  // A node that would not sign has no bytes.
  const isUnsigned = error.kind === "Unauthorized" && state.entry.versions[0]?.raw === undefined
  return withdraw(state, new Rejected({ kind: error.kind, cause: error }), {
    _tag: "Refused",
    isMinable: !(isImpossible || isUnsigned) || state.rounds > 1,
    // What occupies the nonce is someone else's, and not ours to replace.
    isAbandoned: meaning !== "Occupied"
  })
}

const startOver = (state: State): State => withdraw(state, { _tag: "StartOver" }, { _tag: "Dead" })

/** Whether another transaction has the nonce of a send that no node accepted. */
const isTaken = ({ inclusion, exposure }: State): boolean => inclusion?._tag === "Replaced" && exposure !== "Out"

// The Journal

/** Whether it has been out by this process's own knowledge, whatever the Journal has since forgotten. */
const isOwn = (state: State): boolean =>
  (state.mayBroadcast && state.exposure === "Out") || state.entry.outcome !== undefined

const written = (state: State, stored: Entry | undefined, now: number): State => {
  const { entry: mine, withdrawal } = state
  if (stored?.attempt !== mine.attempt) {
    // Unless it has been out, it was withdrawn, here or by its author, or it was evicted.
    if (withdrawal !== undefined || !isOwn(state)) return { ...startOver(state), isWithdrawn: true }
    // Its key has gone on to another try, which no cancellation of this one reaches.
    const entry = isCancelRequested(mine) ? { ...mine, isReleased: true } : mine
    return restBump({ ...state, entry, mayBroadcast: true, unsavedVersion: undefined, wantedFees: undefined }, now)
  }
  const outcome = state.unsavedFinding?._tag === "Undone" ? undefined : stored.outcome
  const isVersionDone = stored.versions.length > (state.unsavedVersion?.index ?? Infinity)
  let next: State = {
    ...state,
    entry: { ...merge(stored, mine), outcome },
    unsavedVersion: isVersionDone ? undefined : state.unsavedVersion,
    failure: undefined
  }
  // Someone else may have broadcast it.
  if (stored.isShared) next = { ...commit(next), mayBroadcast: true, withdrawal: undefined }
  if (stored.versions.length > mine.versions.length) {
    const wantedFees =
      next.wantedFees && asksForMore(stored, next.wantedFees) && !isVersionDone ? next.wantedFees : undefined
    next = { ...restBump(next, now), wantedFees, hasNewVersion: true, broadcastAt: now }
  }
  const isNews = stored.versions.length > mine.versions.length || !isCancelRequested(mine)
  return (isNews && owesCancel(next)) || next.wantedFees !== undefined ? { ...next, bumpAt: now } : next
}

const writesBeforeGivingUp = 4

const notWritten = (given: State, write: Write, error: JournalError, now: number): State => {
  const writeFailures = given.writeFailures + 1
  // Its next opening joins the send, and writing goes on.
  const writeAt = error.reason === "Closed" ? Infinity : now + backoff(given, given.writeFailures)
  let state: State = { ...given, writeFailures, writeAt }
  if (write._tag === "Save") {
    state = { ...state, isUnsaved: true, unsavedFinding: state.unsavedFinding ?? write.update.finding }
  }
  return isLasting(error) || writeFailures >= writesBeforeGivingUp ? giveUpOnJournal(state, error) : state
}

/**
 * Tells the callers what is true. A write that failed may have been stored, and then whoever opens the Journal next
 * broadcasts the send. So any error but `Unsettled` needs nothing signed, or a key in a Journal that is of no more use.
 */
const giveUpOnJournal = (state: State, error: JournalError): State => {
  const { entry, withdrawal } = state
  if (isCommitted(state)) return state
  const wasNeverTried = error.reason === "Closed" && state.writeFailures === 1
  const isUnstored = !isSigned(entry) && (state.unsavedVersion === undefined || wasNeverTried)
  const isSafe = isUnstored || (isKeyed(entry) && isLasting(error))
  if (isSafe && withdrawal?.reason._tag !== "StartOver" && (withdrawal !== undefined || state.exposure === "Unsent")) {
    const leaving = withdraw(state, error, { _tag: "Nothing" })
    return { ...leaving, failure: leaving.withdrawal!.reason, isWithdrawn: isLasting(error) }
  }
  // The withdrawal may have been stored too, and the nonce given to another send.
  if (withdrawal !== undefined && !isLasting(error)) return state
  const failure = new Unsettled({ pending: pendingOf(entry), cause: error })
  return { ...commit(state), withdrawal: undefined, mayHaveTwin: true, failure }
}

// The chain

const mined = (state: State, inclusion: Inclusion, wallTime: number): State => {
  // A withdrawal may have been written already, and what is mined may be the nonce's next holder, with equal bytes.
  if (state.withdrawal !== undefined) return state
  const isOthers = inclusion._tag === "Replaced" && inclusion.earlier === undefined
  // It was judged as a send that had got nowhere, which it no longer is.
  if (isOthers && inclusion.isProvisional && state.mayBePooled) return state
  if (isOthers && state.exposure !== "Out") return { ...state, inclusion, nextTask: undefined }
  return { ...commit(state), inclusion, nextTask: undefined, unsavedFinding: findingOf(inclusion, wallTime) }
}

const reorged = (state: State, blockHash: Inclusion["blockHash"], now: number): State => {
  const { entry, inclusion } = state
  if ((inclusion ?? entry.outcome)?.blockHash !== blockHash) return state
  return {
    ...restBump(state, now),
    // The outcome is dropped here too, as the Journal may be slow to hear of it.
    entry: { ...entry, outcome: undefined },
    inclusion: undefined,
    unsavedFinding: state.exposure === "Out" ? { _tag: "Undone", blockHash } : undefined,
    misses: 0,
    broadcastAt: now
  }
}

/** Nothing is offered for a nonce that is spent, and its callers are told that this node cannot say by what. */
const untraceable = (state: State): State =>
  state.withdrawal === undefined
    ? { ...commit(state), broadcastAt: Infinity, bumpAt: Infinity, problem: tooLittleHistory() }
    : state

// Callers

/** Whoever joins a send may make it more urgent, for good. Nobody makes it less so. */
const joined = (state: State, params: Params, now: number): State => {
  const { entry: before } = state
  const bumpAfterMillis = params.bumpAfter === undefined ? Infinity : Duration.toMillis(params.bumpAfter)
  const feeCap = Fees.areChosen(params) ? undefined : params.feeCap
  const entry = before.outcome === undefined ? merge(before, { ...before, bumpAfterMillis, feeCap }) : before
  const wantedFees = before.outcome === undefined && asksForMore(entry, params) ? params : state.wantedFees
  const isUrgent = wantedFees !== undefined || entry.feeCap !== before.feeCap || owesCancel(state)
  return {
    ...state,
    entry,
    wantedFees,
    isUnsaved: state.isUnsaved || entry !== before,
    bumpAt: isUrgent ? now : Math.min(state.bumpAt, now + entry.bumpAfterMillis),
    broadcastAt: isUrgent && !state.mayBroadcast ? now : state.broadcastAt,
    // The caller has just read the Journal.
    writeAt: Math.min(state.writeAt, now),
    failure: undefined
  }
}

const cancelRequested = (state: State, now: number): State => {
  if (state.inclusion?._tag === "Mined" || state.withdrawal !== undefined) return state
  const entry = { ...state.entry, isCancelRequested: true, isShared: true }
  const next = { ...commit(state), entry, isUnsaved: true }
  return owesCancel(next) ? { ...next, bumpAt: now } : isCancelOut(state) ? next : { ...next, broadcastAt: now }
}
