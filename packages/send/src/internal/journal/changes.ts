// Every change that a sender makes to a Journal. Each is atomic, and harmless to repeat when its answer was lost.
import {
  type Content,
  type Entry,
  isMined,
  type Outcome,
  type Slot,
  type Try,
  type Version
} from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import { digestOf } from "../content.js"
import { isKeyed, isSigned, noncesOf, staysCancelled, versionsFor } from "../entry.js"
import * as Nonces from "../lane/nonces.js"

export type Change = (slot: Slot) => Slot

export type Draft = Omit<Entry, "nonce" | "ownsNonce">

/** The lowest free nonce, a given one whether it is free or not, or a given one only if it is a gap. */
export type Wanted =
  | { readonly _tag: "Lowest" }
  | { readonly _tag: "Exactly" | "Gap"; readonly nonce: number }
  /** One only if it is free and leaves no gap. The sender's own authorization is void with any other. */
  | { readonly _tag: "Next"; readonly nonce: number }
  /** The nonce of a refused key. One that was free must still be, or another send has just taken it. */
  | { readonly _tag: "Again"; readonly refused: Entry; readonly wasFree: boolean }

/** The nonces that authorizations name: those in the draft itself, and those in other accounts' open sends. */
export interface Delegated {
  readonly own: ReadonlyArray<number>
  readonly others: ReadonlyArray<number>
}

/** Gives a draft its nonce, unless its id is in use. `used` counts the nonces that are known to be taken. */
export const reserve =
  (draft: Draft, wanted: Wanted, used: number, { own, others }: Delegated = { own: [], others: [] }): Change =>
  (slot) => {
    const after =
      wanted._tag === "Again" ? reserveAgain(draft, wanted, used, slot) : reserveNew(draft, wanted, used, others, slot)
    return after === slot ? slot : takeDelegated(after.entry!, after.nonces, own)
  }

const reserveNew = (
  draft: Draft,
  wanted: Exclude<Wanted, { _tag: "Again" }>,
  used: number,
  delegated: ReadonlyArray<number>,
  slot: Slot
): Slot => {
  if (slot.entry !== undefined) return slot
  let nonces = Nonces.raise(slot.nonces, used)
  while (wanted._tag === "Lowest" && delegated.includes(Nonces.lowest(nonces))) {
    nonces = Nonces.take(nonces, Nonces.lowest(nonces))
  }
  if (wanted._tag === "Gap" && !nonces.free.includes(wanted.nonce)) return slot
  if (wanted._tag === "Next" && !(Nonces.canTake(nonces, wanted.nonce) && wanted.nonce <= nonces.next)) return slot
  const nonce = wanted._tag === "Lowest" ? Nonces.lowest(nonces) : wanted.nonce
  const mayOutbid = (!draft.isPinned && Nonces.isAbandoned(nonces, nonce)) || undefined
  return {
    entry: { ...draft, nonce, ownsNonce: Nonces.canTake(nonces, nonce), mayOutbid },
    nonces: Nonces.take(nonces, nonce)
  }
}

const takeDelegated = (entry: Entry, nonces: Slot["nonces"], own: ReadonlyArray<number>): Slot => {
  const delegations = (entry.delegations ?? 0) + 1
  const nonce = entry.nonce + delegations
  return own.includes(nonce) && Nonces.canTake(nonces, nonce)
    ? takeDelegated({ ...entry, delegations }, Nonces.take(nonces, nonce), own)
    : { entry, nonces }
}

const reserveAgain = (draft: Draft, wanted: Extract<Wanted, { _tag: "Again" }>, used: number, slot: Slot): Slot => {
  const { attempt, nonce, since, earlier } = wanted.refused
  const ownsNonce = Nonces.canTake(slot.nonces, nonce)
  if (slot.entry?.attempt !== attempt || (wanted.wasFree && !ownsNonce)) return slot
  return {
    entry: { ...draft, nonce, ownsNonce, since, earlier, mayOutbid: true },
    nonces: Nonces.raise(Nonces.take(slot.nonces, nonce), Math.min(used, nonce))
  }
}

/** Changes no entry, and forgets the nonces below a count that the chain has shown. */
export const raise =
  (used: number): Change =>
  (slot) => {
    const nonces = Nonces.raise(slot.nonces, used)
    return nonces === slot.nonces ? slot : { entry: slot.entry, nonces }
  }

/** The entry's refused tries, and its own last one in place of any with the same content. */
const triesOf = (entry: Entry, isMinable: boolean): ReadonlyArray<Try> => {
  const { content, earlier = [] } = entry
  const version = versionsFor(entry, "send").at(-1)
  if (version === undefined) return earlier
  const isSame = (other: Try): boolean => digestOf(other.content) === digestOf(content)
  const own = { content, version, isMinable: isMinable || earlier.some((other) => isSame(other) && other.isMinable) }
  return [...earlier.filter((other) => !isSame(other)), own]
}

/** What stays of a key that holds no nonce. It is another attempt, so that nobody goes on moving the last one. */
const refusedRecord = (entry: Entry, earlier: ReadonlyArray<Try>): Entry | undefined => {
  const last = earlier.at(-1)
  if (last === undefined || !isKeyed(entry)) return undefined
  const outcome: Outcome = {
    result: "Refused",
    hash: last.version.hash ?? "0x",
    blockNumber: entry.since.number,
    blockHash: entry.since.hash,
    settledAt: last.version.signedAt
  }
  return { ...entry, attempt: `${entry.attempt}:refused`, content: last.content, versions: [], earlier, outcome }
}

/** What is known of the bytes of a send that gives up its nonce. */
export type Leftover =
  /** They reached no node. */
  | { readonly _tag: "Nothing" }
  /** The nonce is another transaction's, so they can never be mined. */
  | { readonly _tag: "Dead" }
  | { readonly _tag: "Refused"; readonly isMinable: boolean; readonly isAbandoned: boolean }

const giveUp = (stored: Entry, leftover: Leftover, { nonces }: Slot): Slot => {
  if (leftover._tag === "Dead") return { entry: undefined, nonces }
  const freed = noncesOf(stored)
    .slice(stored.ownsNonce ? 0 : 1)
    .reduce(Nonces.release, nonces)
  if (leftover._tag === "Nothing") return { entry: refusedRecord(stored, stored.earlier ?? []), nonces: freed }
  return {
    entry: refusedRecord(stored, triesOf(stored, leftover.isMinable)),
    nonces: leftover.isAbandoned ? Nonces.abandon(freed, stored.nonce) : freed
  }
}

const onAttempt =
  ({ attempt }: Entry, change: (stored: Entry, slot: Slot) => Slot): Change =>
  (slot) =>
    slot.entry?.attempt === attempt ? change(slot.entry, slot) : slot

/** The author takes back a send that no node accepted, unless someone else has had a hand in it. */
export const withdraw = (mine: Entry, leftover: Leftover): Change =>
  onAttempt(mine, (stored, slot) => (stored.isShared ? slot : giveUp(stored, leftover, slot)))

/** Anyone may take back a send that has no version. If its author still lives, it starts over. */
export const evict = (entry: Entry): Change =>
  onAttempt(entry, (stored, slot) => (isSigned(stored) ? slot : giveUp(stored, { _tag: "Nothing" }, slot)))

/** Frees a key that left nothing on the chain, unless it has been cancelled meanwhile. */
export const forget = (entry: Entry): Change =>
  onAttempt(entry, (stored, slot) => (staysCancelled(stored) ? slot : { entry: undefined, nonces: slot.nonces }))

/** Keeps a replaced key from being tried again. */
export const markCancelled = (entry: Entry): Change =>
  onAttempt(entry, (stored, slot) =>
    stored.outcome === undefined || isMined(stored)
      ? slot
      : { entry: { ...stored, isCancelRequested: true, isReleased: undefined }, nonces: slot.nonces }
  )

/** Lets a cancelled or refused key be used again. A cancelled one still waits until its replacement is final. */
export const release: Change = (slot) => {
  const { entry, nonces } = slot
  if (entry?.outcome === undefined || isMined(entry)) return slot
  if (entry.outcome.result === "Refused") return { entry: undefined, nonces }
  return staysCancelled(entry) ? { entry: { ...entry, isReleased: true }, nonces } : slot
}

/** What the chain did with a send's nonce. */
export type Finding =
  | { readonly _tag: "Settled"; readonly outcome: Outcome; readonly isEmptyTransfer?: boolean | undefined }
  /** A refused try of its key was mined after all, so the key stands for that one. */
  | { readonly _tag: "Revived"; readonly outcome: Outcome; readonly content: Content }
  | { readonly _tag: "Undone"; readonly blockHash: Hex }

const withFinding = (stored: Entry, finding: Finding | undefined): Entry => {
  if (finding === undefined) return stored
  if (finding._tag === "Undone") {
    return stored.outcome?.blockHash === finding.blockHash ? { ...stored, outcome: undefined } : stored
  }
  if (finding._tag === "Revived") {
    const { content, outcome } = finding
    const earlier = triesOf(stored, true)
    const { version } = earlier.find((other) => digestOf(other.content) === digestOf(content))!
    const attempt = `${stored.attempt}:revived`
    return { ...stored, attempt, isShared: true, content, versions: [version], earlier, outcome }
  }
  // Another process may have signed the cancellation, so only the stored versions tell whose it is.
  const isCancelled = finding.isEmptyTransfer && stored.versions.some(({ purpose }) => purpose !== "send")
  const outcome: Outcome = isCancelled ? { ...finding.outcome, result: "Cancelled" } : finding.outcome
  const isKnown = (["result", "hash", "blockHash"] as const).every((name) => stored.outcome?.[name] === outcome[name])
  return isKnown && stored.isShared ? stored : { ...stored, isShared: true, outcome }
}

export const record = (entry: Entry, finding: Finding): Change =>
  onAttempt(entry, (stored, { nonces }) => ({ entry: withFinding(stored, finding), nonces }))

/** `stored` with what `mine` knows besides. All of it only grows, so the order of two writers does not matter. */
export const merge = (stored: Entry, mine: Entry): Entry => {
  const isNews = (version: Version, index: number): boolean =>
    version.hash === undefined && mine.versions[index]?.hash !== undefined
  const news: Partial<Entry> = {
    ...(mine.isShared && !stored.isShared && { isShared: true }),
    ...(mine.isCancelRequested && !stored.isCancelRequested && { isCancelRequested: true }),
    ...(mine.bumpAfterMillis < stored.bumpAfterMillis && { bumpAfterMillis: mine.bumpAfterMillis }),
    ...((mine.feeCap ?? -1n) > (stored.feeCap ?? -1n) && { feeCap: mine.feeCap }),
    ...(stored.versions.some(isNews) && {
      versions: stored.versions.map((version, index) => (isNews(version, index) ? mine.versions[index]! : version))
    })
  }
  return Object.keys(news).length === 0 ? stored : { ...stored, ...news }
}

/** All that a process has learnt of a send since it last wrote. */
export interface Update {
  readonly entry: Entry
  /** Of two processes that sign the next version at once, the first wins, and both broadcast the winner's. */
  readonly version?: { readonly index: number; readonly signed: Version } | undefined
  readonly finding?: Finding | undefined
  /** Whether to write the entry again if it is gone, as after a prune. */
  readonly restores: boolean
}

export const save =
  ({ entry: mine, version, finding, restores }: Update): Change =>
  (slot) => {
    const stored = slot.entry ?? (restores ? mine : undefined)
    if (stored?.attempt !== mine.attempt) return slot
    const merged = merge(stored, mine)
    const isNext = merged.versions.length === version?.index
    const entry = withFinding(isNext ? { ...merged, versions: [...merged.versions, version.signed] } : merged, finding)
    if (entry === slot.entry) return slot
    const nonces = slot.entry === undefined ? Nonces.take(slot.nonces, mine.nonce) : slot.nonces
    return freeDelegated(entry, entry.outcome?.result === "Cancelled" ? Nonces.abandon(nonces, entry.nonce) : nonces)
  }

/** The authorizations of a send that was not mined use no nonces. */
const freeDelegated = (entry: Entry, nonces: Slot["nonces"]): Slot =>
  entry.delegations === undefined || entry.outcome === undefined || isMined(entry)
    ? { entry, nonces }
    : { entry: { ...entry, delegations: undefined }, nonces: noncesOf(entry).slice(1).reduce(Nonces.release, nonces) }
