// What is known of one send, what can happen to it, and what can be done for it. `transition.ts` joins them.

import type { AccountError } from "@effect-web3/account"
import type { Entry, JournalError, Version } from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import type { NodeError, ProviderError } from "@effect-web3/provider"
import type { Fees, Params } from "@effect-web3/transaction"
import type { Rejected, Unsettled } from "../../Errors.js"
import type { Inclusion } from "../confirmation/reconcile.js"
import type { Finding, Leftover, Update } from "../journal/changes.js"

/**
 * How far a send's bytes may have got. It never goes back.
 *
 * - `Unsent`: to no node.
 * - `Refused`: each broadcast was refused.
 * - `Contested`: the node says that its nonce is taken, which may be by this very send.
 * - `Out`: it may be mined, so only the chain decides.
 */
export type Exposure = "Unsent" | "Refused" | "Contested" | "Out"

export type Purpose = Version["purpose"]

export interface Terms extends Pick<Version, "fees" | "gasLimit"> {
  /** Whether another process would sign the very same bytes for an equal payment. */
  readonly isPredictable?: boolean | undefined
}

/** Why a send gives up its nonce. After `StartOver` its callers try again, with another. */
export type Reason = Rejected | ProviderError | AccountError | JournalError | { readonly _tag: "StartOver" }

export interface State {
  readonly entry: Entry
  readonly pollMillis: number
  readonly exposure: Exposure
  /** Whether the Journal knows that this process may broadcast it. */
  readonly mayBroadcast: boolean
  /** Whether a pool may have had it, whatever the node said, so that someone may have sped it up. */
  readonly mayBePooled: boolean
  /** Whether another send may have signed equal bytes at its nonce. */
  readonly mayHaveTwin: boolean
  /** What the chain shows at its nonce. */
  readonly inclusion?: Inclusion | undefined

  /** What the signer or the node is being asked, and what is to be asked straight after. */
  readonly task?: Task | undefined
  readonly nextTask?: Task | undefined
  /** The first version's. */
  readonly terms?: Terms | undefined
  readonly broadcastAt: number
  readonly bumpAt: number
  /** Rounds of broadcasts so far. */
  readonly rounds: number
  /** Steps in a row that did not get it into a pool. */
  readonly misses: number
  /** What the version that the node took last was for. */
  readonly pooled?: Purpose | undefined
  /** The node takes it only after earlier nonces, or when its pool has room. */
  readonly heldBack?: "Early" | "PoolFull" | undefined
  /** Whether an earlier nonce was open at its last broadcast, and whether one has moved on since that began. */
  readonly wasQueued: boolean
  readonly hasPredecessorAdvanced: boolean
  /** An unbroken run of refusals, at its turn, that neither time nor fees will cure. */
  readonly refusal?: { readonly error: NodeError; readonly since: number; readonly count: number } | undefined
  /** Fees that a later caller has named, until they are signed. */
  readonly wantedFees?: Params | undefined
  /** How many of its versions there were when the node last answered a broadcast of the newest. */
  readonly offered: number
  /** Whether its newest version has yet to leave. It is not bumped before that. */
  readonly hasNewVersion: boolean
  /** Whether the Journal has been read again since its last round, for what other processes have done. */
  readonly isReloaded: boolean
  /** Why its last step failed, or the node did not take its newest version. */
  readonly problem?: ProviderError | AccountError | JournalError | undefined
  /** Whether that is the answer to a broadcast. */
  readonly hasAnswer?: boolean | undefined

  /** What the Journal is being told, and what it has yet to hear. */
  readonly write?: Write | undefined
  readonly isUnsaved: boolean
  readonly unsavedVersion?: Update["version"]
  readonly unsavedFinding?: Finding | undefined
  readonly writeAt: number
  readonly writeFailures: number

  /** It is giving up its nonce. */
  readonly withdrawal?: { readonly reason: Reason; readonly leftover: Leftover } | undefined
  readonly isWithdrawn: boolean
  /** What its callers are told while the Journal keeps failing. */
  readonly failure?: Reason | Unsettled | undefined
}

/** A question for the signer or the node. One is asked at a time. */
export type Task =
  | { readonly _tag: "Quote"; readonly purpose: Purpose }
  | { readonly _tag: "Sign"; readonly index: number; readonly version: Omit<Version, "signedAt"> }
  /** Offers the first of `indexes`, out of `versions`. `refusal` is what the node said to those before them. */
  | {
      readonly _tag: "Broadcast"
      readonly versions: number
      readonly indexes: ReadonlyArray<number>
      readonly refusal?: NodeError | undefined
    }
  /** Asks whether the node has the send, before a step that would be wrong if it has. */
  | { readonly _tag: "Inspect"; readonly before: "Broadcast" | "Unblock" }
  | { readonly _tag: "Inspect"; readonly before: "Reject"; readonly refusal: NodeError }

/** A change of the Journal. One is made at a time, beside any task. */
export type Write =
  { readonly _tag: "Save"; readonly update: Update } | { readonly _tag: "Withdraw"; readonly leftover: Leftover }

export interface Report {
  readonly _tag: "Report"
  readonly level: "Info" | "Warning"
  readonly message: string
  readonly counter?: "bumps" | "rebroadcasts" | undefined
}

/** `AwaitDepth` asks for `DeepEnough` when the transaction that took its nonce is deep enough to rely on. */
export type Command = Task | Write | Report | { readonly _tag: "AwaitDepth" }

export interface Answered {
  readonly _tag: "Answered"
  /** Absent when the node took it. */
  readonly error?: ProviderError | undefined
  readonly hash?: Hex | undefined
  /** Whether an earlier nonce was open when it left, and whether the pool had been full before. */
  readonly wasQueued: boolean
  readonly isPoolTight: boolean
}

export interface Inspected {
  readonly _tag: "Inspected"
  /** Whether the node knows one of its hashes. */
  readonly isHeld: boolean
  readonly minedCount?: number | undefined
  readonly pendingCount?: number | undefined
}

export type Event =
  // The end of a task.
  | { readonly _tag: "Quoted"; readonly market: Fees.Market; readonly gasLimit: bigint }
  | { readonly _tag: "Signed"; readonly version: Version }
  | Answered
  | Inspected
  | { readonly _tag: "Failed"; readonly error: ProviderError | AccountError | JournalError }
  // The end of a write.
  | { readonly _tag: "Written"; readonly entry: Entry | undefined }
  | { readonly _tag: "NotWritten"; readonly error: JournalError }
  // From the chain.
  | { readonly _tag: "Mined"; readonly inclusion: Inclusion; readonly wallTime: number }
  | { readonly _tag: "Reorged" | "DeepEnough"; readonly blockHash: Hex }
  /** The node has lacked its block for a while. */
  | { readonly _tag: "BlockMissing" }
  /** Its nonce was used before it was signed, by a transaction too old to find. */
  | { readonly _tag: "Outdated" }
  /** Its nonce is used, and the node is too short of history to tell by what. */
  | { readonly _tag: "Untraceable" }
  // From its lane. `Stranded`: the node holds it and does not count it.
  | { readonly _tag: "Due" | "PredecessorAdvanced" | "Dropped" | "Stranded" }
  // From its callers.
  | { readonly _tag: "Joined"; readonly params: Params }
  | { readonly _tag: "CancelRequested" | "TimedOut" }

/** It has every field from the start: V8 copies an object many times faster when the copy gains none. */
const initial = (entry: Entry, pollMillis: number, now: number): State => ({
  entry,
  pollMillis,
  exposure: "Unsent",
  mayBroadcast: true,
  mayBePooled: false,
  mayHaveTwin: !entry.ownsNonce || entry.earlier !== undefined,
  inclusion: undefined,
  task: undefined,
  nextTask: undefined,
  terms: undefined,
  broadcastAt: now,
  bumpAt: now + entry.bumpAfterMillis,
  rounds: 0,
  misses: 0,
  pooled: undefined,
  heldBack: undefined,
  wasQueued: false,
  hasPredecessorAdvanced: false,
  refusal: undefined,
  wantedFees: undefined,
  offered: 0,
  hasNewVersion: false,
  isReloaded: true,
  problem: undefined,
  hasAnswer: undefined,
  write: undefined,
  isUnsaved: false,
  unsavedVersion: undefined,
  unsavedFinding: undefined,
  writeAt: now,
  writeFailures: 0,
  withdrawal: undefined,
  isWithdrawn: false,
  failure: undefined
})

/** A send that this process has just given a nonce. */
export const authored = (entry: Entry, terms: Terms, pollMillis: number, now: number): State => ({
  ...initial(entry, pollMillis, now),
  terms
})

/** A send found in the Journal. Its author, if it lives, gets a moment to hear a refusal before that stops counting. */
export const adopted = (entry: Entry, pollMillis: number, now: number, wallTime: number): State => {
  const age = Math.max(0, wallTime - entry.versions.at(-1)!.signedAt)
  const grace = Math.min(2 * pollMillis, entry.bumpAfterMillis / 2)
  return {
    ...initial(entry, pollMillis, now),
    exposure: "Out",
    mayBroadcast: entry.isShared,
    mayBePooled: true,
    rounds: entry.versions.length,
    broadcastAt: entry.outcome === undefined ? now + grace - age : now + entry.bumpAfterMillis
  }
}

/**
 * Whether it keeps its nonce whatever happens, so that the chain's word is its outcome. An adopted one asks the
 * Journal first, since its author may have withdrawn it and a send of the same content taken its nonce.
 */
export const isCommitted = (state: State): boolean =>
  state.exposure === "Out" && state.mayBroadcast && state.withdrawal === undefined

/** Whether the node has answered the broadcast of a cancellation. */
export const isCancelOut = ({ entry, offered }: State): boolean =>
  entry.versions.slice(0, offered).some(({ purpose }) => purpose === "cancel")

/** Whether it has yet to hear its first answer. */
export const isFresh = (state: State): boolean => state.exposure === "Unsent" && state.misses === 0

/** Whether it holds a nonce and is in no block. */
export const isOpen = (state: State): boolean => state.inclusion === undefined && !state.isWithdrawn

/** Whether the Journal has all that is known of it, or is closed. */
export const isRecorded = ({ isUnsaved, unsavedFinding, write, writeAt }: State): boolean =>
  writeAt === Infinity || (!isUnsaved && unsavedFinding === undefined && write === undefined)
