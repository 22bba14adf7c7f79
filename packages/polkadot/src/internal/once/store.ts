// One account's keyed extrinsics in a Journal, and each change to them.
import { ForeignEntries, type Journal, type JournalError } from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import { Clock, Effect } from "effect"
import { type Detail, detail, type Entry, kind, owner } from "./entry.js"

type Stored<A> = Effect.Effect<A, JournalError>

export interface Store {
  readonly journal: Journal.Journal
  readonly lane: string
  readonly entries: ForeignEntries.ForeignEntries<Detail>
  readonly owners: ForeignEntries.ForeignEntries<string>
}

const ownerKind = "polkadot-hash"

export const open = (journal: Journal.Journal, genesis: Hex, account: Hex): Stored<Store> =>
  Effect.zipWith(
    ForeignEntries.open(journal, kind, detail),
    ForeignEntries.open(journal, ownerKind, owner),
    (entries, owners) => ({ journal, lane: `${kind}:${genesis}:${account}`, entries, owners })
  )

/** The chain and the account of a lane's name. */
export const partsOf = (lane: string): { readonly chain: string; readonly from: string } => {
  const [, chain = "", from = ""] = lane.split(":")
  return { chain, from }
}

/**
 * How many extrinsics the lane has been given. An account's nonce starts again when it is reaped, so the Journal keeps
 * no next nonce. This count only shows whether anyone has signed since the open extrinsics were read.
 */
export const count = ({ entries, lane }: Store): Stored<number> =>
  Effect.map(
    entries.modify(lane, lane, (slot) => slot),
    ({ nonces }) => nonces.next
  )

/** Equal calls with one nonce and era can be one extrinsic. Tells whether these bytes are this key's alone. */
export const claim = ({ owners, lane }: Store, { id, nonce, detail }: Entry): Stored<boolean> =>
  Effect.gen(function* () {
    const outcome = { result: "Claimed", settledAt: yield* Clock.currentTimeMillis }
    const own = { kind: ownerKind, id: `${ownerKind}:${detail.pending.hash}`, lane, nonce, detail: id, outcome }
    const { entry } = yield* owners.modify(lane, own.id, (slot) => (slot.entry ? slot : { ...slot, entry: own }))
    return entry?.detail === id
  })

/** Tells whether it was written: not if its key is in use, or the lane's count is no longer `expected`. */
export const add = ({ entries, lane }: Store, entry: Entry, expected: number): Stored<boolean> =>
  Effect.map(
    entries.modify(lane, entry.id, (slot) =>
      slot.entry === undefined && slot.nonces.next === expected
        ? { entry, nonces: { ...slot.nonces, next: expected + 1 } }
        : slot
    ),
    (slot) => slot.entry?.detail.pending.hash === entry.detail.pending.hash
  )

const change = (
  { entries }: Store,
  { lane, id, detail }: Entry,
  how: (open: Entry) => Entry | undefined
): Stored<void> =>
  Effect.asVoid(
    entries.modify(lane, id, (slot) =>
      slot.entry?.detail.pending.hash === detail.pending.hash && slot.entry.outcome === undefined
        ? { ...slot, entry: how(slot.entry) }
        : slot
    )
  )

export const setRefused = (store: Store, entry: Entry, isRefused: boolean): Stored<void> =>
  change(store, entry, (open) => ({ ...open, detail: { ...open.detail, isRefused } }))

export const record = (store: Store, entry: Entry, found: Pick<Detail, "place" | "events" | "failure">): Stored<void> =>
  Effect.flatMap(Clock.currentTimeMillis, (settledAt) =>
    change(store, entry, (open) => ({
      ...open,
      detail: { ...open.detail, ...found },
      outcome: { result: "Included", settledAt }
    }))
  )

/** Frees the key. Only for an extrinsic whose whole era is finalized without it. */
export const forget = (store: Store, entry: Entry): Stored<void> => change(store, entry, () => undefined)
