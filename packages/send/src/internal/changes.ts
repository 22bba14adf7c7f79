// Every change that a sender makes to a Journal. Each is atomic, and harmless to repeat when its answer was lost.
import type { Entry, Outcome, Slot, Version } from "../JournalFormat.js"
import * as Nonces from "./nonces.js"

export type Change = (slot: Slot) => Slot

export type Draft = Omit<Entry, "nonce" | "ownsNonce">

/** The lowest free nonce, a given one whether it is free or not, or a given one only if it is a gap. */
export type Wanted = { readonly _tag: "Lowest" } | { readonly _tag: "Exactly" | "Gap"; readonly nonce: number }

/** Gives a draft its nonce, unless its id is in use. */
export const reserve =
  (draft: Draft, wanted: Wanted, floor: number): Change =>
  (slot) => {
    if (slot.entry !== undefined) return slot
    const nonces = Nonces.raise(slot.nonces, floor)
    if (wanted._tag === "Gap" && !nonces.free.includes(wanted.nonce)) return slot
    const nonce = wanted._tag === "Lowest" ? Nonces.lowest(nonces) : wanted.nonce
    const ownsNonce = Nonces.canTake(nonces, nonce)
    return { entry: { ...draft, nonce, ownsNonce }, nonces: ownsNonce ? Nonces.take(nonces, nonce) : nonces }
  }

const remove =
  (mine: Entry, canGo: (stored: Entry) => boolean, isNonceFree: boolean): Change =>
  (slot) =>
    slot.entry?.attempt === mine.attempt && canGo(slot.entry)
      ? {
          entry: undefined,
          nonces: isNonceFree && mine.ownsNonce ? Nonces.release(slot.nonces, mine.nonce) : slot.nonces
        }
      : slot

/** The author takes back a send that it knows to be in no pool, unless someone else has had a hand in it. */
export const withdraw = (mine: Entry, isNonceFree: boolean): Change =>
  remove(mine, (stored) => !stored.isShared, isNonceFree)

/** Anyone may take back a send that has no version. If its author still lives, it starts over. */
export const evict = (entry: Entry): Change => remove(entry, (stored) => stored.versions.length === 0, true)

/** Forgets a send whose nonce is spent. */
export const forget = (entry: Entry): Change => remove(entry, () => true, false)

/** Changes this attempt's entry. With `restore`, one that was pruned is written again. */
export const amend =
  (mine: Entry, restore: boolean, change: (stored: Entry) => Entry): Change =>
  (slot) => {
    const stored = slot.entry ?? (restore ? mine : undefined)
    return stored?.attempt === mine.attempt ? { entry: change(stored), nonces: slot.nonces } : slot
  }

export const share = (stored: Entry): Entry => (stored.isShared ? stored : { ...stored, isShared: true })

/** Of two processes that sign the next version at once, the first wins, and both broadcast the winner's. */
export const addVersion =
  (index: number, version: Version) =>
  (stored: Entry): Entry =>
    stored.versions.length === index ? { ...stored, versions: [...stored.versions, version] } : stored

export const noteHash =
  (index: number, hash: Version["hash"]) =>
  (stored: Entry): Entry => ({
    ...stored,
    versions: stored.versions.map((version, at) => (at === index ? { ...version, hash } : version))
  })

export const settle =
  (outcome: Outcome | undefined) =>
  (stored: Entry): Entry =>
    stored.outcome?.hash === outcome?.hash && stored.outcome?.blockHash === outcome?.blockHash
      ? share(stored)
      : { ...stored, isShared: true, outcome }
