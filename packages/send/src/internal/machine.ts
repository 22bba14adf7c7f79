// Every decision about one send, as pure functions of what is known and the time. `mover.ts` carries them out.
import type { AccountError } from "@effect-web3/account"
import type { Hex } from "@effect-web3/primitives"
import type { NodeError, ProviderError, Receipt } from "@effect-web3/provider"
import { Fees } from "@effect-web3/transaction"
import { Option } from "effect"
import { type JournalError, Rejected } from "../Errors.js"
import type { Entry, Version } from "../JournalFormat.js"

/** The transaction that a canonical block shows with the send's nonce. */
export type Inclusion = { readonly hash: Hex; readonly blockNumber: bigint; readonly blockHash: Hex } & (
  | { readonly _tag: "Mined"; readonly receipt: Receipt }
  | { readonly _tag: "Replaced"; readonly cancelled: boolean }
)

/** Why a send gives up its nonce. After `StartOver` its callers try again, with another. */
export type Withdrawal = Rejected | ProviderError | AccountError | JournalError | { readonly _tag: "StartOver" }

const startOver: Withdrawal = { _tag: "StartOver" }

export interface State {
  readonly entry: Entry
  readonly pollMillis: number
  /**
   * - `Private`: in no pool for sure.
   * - `Contested`: the only answer was "nonce too low", which may be about this very transaction.
   * - `Out`: it may be mined, so only the chain decides.
   */
  readonly exposure: "Private" | "Contested" | "Out"
  /** Whether the Journal knows that this process may broadcast it. */
  readonly isClaimed: boolean
  readonly inclusion?: Inclusion | undefined
  readonly broadcastAt: number
  readonly bumpAt: number
  /** Steps in a row that did not get it into a pool. */
  readonly misses: number
  /** An unbroken run of refusals that neither time nor fees will cure. */
  readonly refusal?: { readonly error: NodeError; readonly since: number; readonly count: number } | undefined
  readonly cancel?: "Wanted" | "Broadcast" | undefined
  readonly withdrawal?: Withdrawal | undefined
  /** It has given up its nonce, and is in no pool. */
  readonly isWithdrawn: boolean
}

export type Action =
  | { readonly _tag: "Sign" }
  | { readonly _tag: "Claim" }
  /** The indexes of the versions to offer, until the node takes one. */
  | { readonly _tag: "Broadcast"; readonly versions: ReadonlyArray<number> }
  | { readonly _tag: "Bump"; readonly purpose: Version["purpose"] }
  | { readonly _tag: "Withdraw"; readonly why: Withdrawal; readonly isNonceFree: boolean }
  | { readonly _tag: "Wait"; readonly until: number }
  | { readonly _tag: "Rest" }

const initial = { misses: 0, isWithdrawn: false }

/** A send that this process has just given a nonce. */
export const authored = (entry: Entry, pollMillis: number, now: number): State => ({
  ...initial,
  entry,
  pollMillis,
  exposure: "Private",
  isClaimed: true,
  broadcastAt: now,
  bumpAt: now + entry.bumpAfterMillis
})

/** A send found in the Journal. Its author, if it lives, gets a moment to hear a refusal before that stops counting. */
export const adopted = (entry: Entry, pollMillis: number, now: number): State => {
  const signedAt = Math.min(now, entry.versions.at(-1)!.signedAt)
  const grace = Math.min(2 * pollMillis, entry.bumpAfterMillis / 2)
  return {
    ...initial,
    entry,
    pollMillis,
    exposure: "Out",
    isClaimed: entry.isShared,
    broadcastAt: entry.outcome === undefined ? signedAt + grace : now + entry.bumpAfterMillis,
    bumpAt: now + entry.bumpAfterMillis
  }
}

const isDoomed = ({ entry, refusal }: State, now: number): boolean =>
  refusal !== undefined && refusal.count >= 3 && now - refusal.since >= entry.bumpAfterMillis

/** Newest first. An older version is offered too, as the account may afford it when it cannot afford the newest. */
const offers = ({ versions }: Entry): ReadonlyArray<number> => {
  const having = (purpose: Version["purpose"]) =>
    versions.flatMap((version, index) => (version.purpose === purpose ? [index] : [])).reverse()
  const cancels = having("cancel")
  // The send itself goes before what would unblock its lane, so that it wins if the node relents.
  return cancels.length > 0 ? cancels : [...having("send"), ...having("unblock")]
}

export const next = (state: State, now: number): Action => {
  const { entry, exposure, inclusion, withdrawal, broadcastAt, bumpAt } = state
  if (state.isWithdrawn) return { _tag: "Rest" }
  const isTaken = inclusion?._tag === "Replaced" && exposure !== "Out"
  if (withdrawal !== undefined || isTaken) {
    return withdrawal !== undefined && now < broadcastAt
      ? { _tag: "Wait", until: broadcastAt }
      : { _tag: "Withdraw", why: withdrawal ?? startOver, isNonceFree: withdrawal !== startOver && !isTaken }
  }
  if (inclusion !== undefined) return { _tag: "Rest" }
  const latest = entry.versions.at(-1)
  if (latest === undefined) return { _tag: "Sign" }
  const canBump = exposure === "Out" && state.isClaimed && entry.outcome === undefined
  if (canBump && now >= bumpAt) {
    if (state.cancel !== undefined) return { _tag: "Bump", purpose: "cancel" }
    return { _tag: "Bump", purpose: latest.purpose === "send" && isDoomed(state, now) ? "unblock" : latest.purpose }
  }
  if (now >= broadcastAt) return state.isClaimed ? { _tag: "Broadcast", versions: offers(entry) } : { _tag: "Claim" }
  return { _tag: "Wait", until: canBump ? Math.min(broadcastAt, bumpAt) : broadcastAt }
}

/** Without a `feeCap`, fees may rise to this many times the first. */
export const feeRange = 10n

/** The fees of the next version. `None` when they may not rise. */
export const nextFees = (
  { versions, feeCap }: Entry,
  purpose: Version["purpose"],
  market: Fees.Market
): Option.Option<Fees.Fees> => {
  const { fees } = versions.at(-1)!
  const first = versions.find((version) => version.purpose === purpose)
  if (first !== undefined) {
    // The caller's own fees are never raised, but those of a cancellation are not the caller's.
    return Fees.bump(fees, market, feeCap ?? (purpose === "send" ? 0n : feeRange * Fees.ceiling(first.fees)))
  }
  // What the node keeps refusing is hardly in its pool, and its price may be the very reason.
  const fair = Fees.first({}, market)
  if (purpose === "unblock" && Fees.ceiling(fair) < Fees.ceiling(fees)) return Option.some(fair)
  // A cancellation has to outbid what it cancels, whatever the cap.
  return Fees.bump(fees, market, undefined)
}

const backoff = (state: State): number =>
  Math.min((state.pollMillis / 4) * 2 ** state.misses, 16 * state.pollMillis, state.entry.bumpAfterMillis / 2)

/** A step failed, and is tried again later. */
export const missed = (state: State, now: number): State => ({
  ...state,
  misses: state.misses + 1,
  broadcastAt: now + backoff(state)
})

// Not `Reverted`: some nodes say so of a transaction that they have just mined.
const definite: ReadonlySet<NodeError["kind"]> = new Set([
  "NonceTooHigh",
  "ReplacementUnderpriced",
  "FeeTooLow",
  "InsufficientFunds",
  "IntrinsicGasTooLow",
  "GasLimitExceeded",
  "InvalidTransaction",
  "PoolFull",
  "RateLimited",
  "QuotaExceeded",
  "Unauthorized",
  "MethodNotFound"
])

// A gateway that has tried several nodes may quote one's refusal beside another's silence.
const isDefinite = ({ kind, message }: NodeError): boolean =>
  definite.has(kind) && !/timed? ?out|deadline exceeded/i.test(message)

const incurable: ReadonlySet<NodeError["kind"]> = new Set([
  "InsufficientFunds",
  "IntrinsicGasTooLow",
  "GasLimitExceeded",
  "InvalidTransaction",
  "Reverted",
  "Unknown"
])

/** Whether an answer leaves it worth offering the next version. */
export const triesNext = (error: ProviderError | undefined): error is NodeError =>
  error?._tag === "NodeError" && !error.isTransient && error.kind !== "AlreadyKnown" && error.kind !== "NonceTooLow"

/** What a round of broadcasts came to: `error` is absent when the node took one. */
export interface Answer {
  readonly error: ProviderError | undefined
  /** Whether earlier nonces were still open. Some sequencers refuse a transaction until its turn. */
  readonly wasQueued: boolean
}

// geth pools one transaction at a time for an account with an EIP-7702 delegation, and words that in two ways.
const isEarly = ({ kind, message }: NodeError): boolean =>
  kind === "NonceTooHigh" || (kind === "PoolFull" && /in.flight/i.test(message))

const firstAnswer = (state: State, error: ProviderError, wasQueued: boolean, now: number): State | undefined => {
  if (error._tag === "TransportError" && !error.mayHaveArrived) {
    return error.isTransient ? missed(state, now) : { ...state, withdrawal: error }
  }
  if (error._tag !== "NodeError" || !isDefinite(error)) return undefined
  if (isEarly(error) && wasQueued && !state.entry.isPinned) return missed(state, now)
  return { ...state, withdrawal: new Rejected({ kind: error.kind, cause: error }) }
}

const refusalAfter = ({ entry, refusal }: State, error: ProviderError | undefined, now: number): State["refusal"] => {
  // One that led to an unblocking version explains the outcome, whatever the node says afterwards.
  if (refusal !== undefined && entry.versions.some(({ purpose }) => purpose === "unblock")) return refusal
  if (error === undefined) return undefined
  if (error._tag !== "NodeError" || error.isTransient) return refusal
  if (!incurable.has(error.kind)) return undefined
  return { error, since: refusal?.since ?? now, count: (refusal?.count ?? 0) + 1 }
}

export const answered = (state: State, { error, wasQueued }: Answer, now: number): State => {
  const kind = error?._tag === "NodeError" ? error.kind : undefined
  const stillPrivate = state.exposure === "Private" && error && firstAnswer(state, error, wasQueued, now)
  if (stillPrivate) return stillPrivate
  const { entry } = state
  const out: State = {
    ...state,
    exposure: "Out",
    refusal: refusalAfter(state, error, now),
    cancel: state.cancel && (entry.versions.at(-1)?.purpose === "cancel" ? "Broadcast" : "Wanted")
  }
  if (error === undefined || kind === "AlreadyKnown") {
    return { ...out, misses: 0, broadcastAt: now + entry.bumpAfterMillis / 2 }
  }
  if (kind !== "NonceTooLow") return missed(out, now)
  const exposure = state.exposure === "Out" || entry.isPinned ? "Out" : "Contested"
  const bumpAt = out.cancel === "Wanted" ? state.bumpAt : now + entry.bumpAfterMillis
  return missed({ ...out, exposure, bumpAt }, now)
}

/** The Journal gave this entry. A version that is new here, whoever signed it, is broadcast and gets its time. */
export const stored = (state: State, entry: Entry, now: number): State => {
  const { bumpAfterMillis, feeCap } = state.entry
  const merged = {
    ...state,
    entry: { ...entry, bumpAfterMillis, feeCap },
    isClaimed: state.isClaimed || entry.isShared
  }
  if (entry.versions.length <= state.entry.versions.length) return merged
  const owesCancel = state.cancel !== undefined && entry.versions.at(-1)?.purpose !== "cancel"
  return { ...merged, broadcastAt: now, bumpAt: owesCancel ? now : now + bumpAfterMillis }
}

/** Whether it has been out by this process's own knowledge, whatever the Journal has since forgotten. */
export const isOwn = (state: State): boolean =>
  (state.isClaimed && state.exposure === "Out") || state.entry.outcome !== undefined

/** The Journal no longer has this attempt. Unless it has been out, its author withdrew it, or it was evicted. */
export const gone = (state: State): State =>
  isOwn(state) ? { ...state, isClaimed: true } : withdrawn(state, state.withdrawal ?? startOver)

export const withdrawing = (state: State, withdrawal: Withdrawal): State => ({ ...state, withdrawal })

export const withdrawn = (state: State, withdrawal: Withdrawal): State => ({ ...state, withdrawal, isWithdrawn: true })

/** No refusal can end it now: someone else may have broadcast it, or a caller has been told that it may be mined. */
export const kept = (state: State): State => ({ ...state, withdrawal: undefined, exposure: "Out" })

/** No new version was made: the fees are fixed or at their cap, or the attempt failed and is repeated soon. */
export const notBumped = (state: State, hasFailed: boolean, now: number): State => ({
  ...state,
  bumpAt: now + Math.min(state.entry.bumpAfterMillis, hasFailed ? 2 * state.pollMillis : Number.POSITIVE_INFINITY)
})

/** The node holds it and will never mine it, so waiting for `bumpAfter` is of no use. */
export const stranded = (state: State, now: number): State => ({ ...state, bumpAt: now })

/** The node no longer has it. */
export const dropped = (state: State, now: number): State =>
  state.misses === 0 ? { ...state, broadcastAt: now } : state

export const cancelWanted = (state: State, now: number): State => {
  if (state.cancel !== undefined) return state
  const isSigned = state.entry.versions.at(-1)?.purpose === "cancel"
  return { ...state, cancel: "Wanted", ...(isSigned ? { broadcastAt: now } : { bumpAt: now }) }
}

/** Its nonce was used long before it was signed. With no transaction to name, only one that was never out can go on. */
export const outdated = (state: State): State =>
  state.exposure === "Contested" ? withdrawing(state, startOver) : state

/** The chain shows its nonce used, or after a reorg no longer does. */
export const observed = (state: State, inclusion: Inclusion | undefined, now: number): State => {
  if (inclusion === undefined) {
    // The outcome is dropped here too, as the Journal may be slow to hear of it.
    const entry = { ...state.entry, outcome: undefined }
    return { ...state, entry, inclusion, misses: 0, broadcastAt: now, bumpAt: now + state.entry.bumpAfterMillis }
  }
  // A withdrawal may have been written already, and what is mined may be the nonce's next holder, with equal bytes.
  const isOut = inclusion._tag === "Mined" && state.withdrawal === undefined
  return { ...state, inclusion, exposure: isOut ? "Out" : state.exposure }
}

/**
 * Whether an inclusion is this send's outcome. A send that was never out starts over instead. An adopted one asks the
 * Journal first, since its author may have withdrawn it and a send of the same content taken its nonce.
 */
export const isDecided = (state: State): boolean => state.exposure === "Out" && state.isClaimed && !state.isWithdrawn

/** Whether it has yet to hear its first answer. */
export const isFresh = (state: State): boolean => state.exposure === "Private" && state.misses === 0
