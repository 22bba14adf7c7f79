import { Effect } from "effect"
import {
  type Entry,
  isForeign,
  isMined,
  laneOf,
  laneOfStored,
  listed,
  type Nonces,
  noNonces,
  type Stored
} from "../JournalFormat.js"
import { toJournal } from "../JournalStore.js"
import type { Journal } from "./service.js"

/** It keeps this many settled entries, and forgets the oldest. */
export const makeMemory = (settledLimit: number = Infinity): Journal => {
  const entries = new Map<string, Stored>()
  const lanes = new Map<string, Nonces>()
  const settled = new Set<string>()
  const trim = (id: string, entry: Stored | undefined): void => {
    if (entry?.outcome === undefined) settled.delete(id)
    else settled.add(id)
    if (settled.size <= settledLimit) return
    const [oldest] = settled
    settled.delete(oldest!)
    entries.delete(oldest!)
  }
  const where = (test: (entry: Stored) => boolean) => Effect.sync(() => [...entries.values()].filter(test))
  return toJournal({
    ready: Effect.void,
    get: (id) => Effect.sync(() => entries.get(id)),
    unsettled: (lane) => where((entry) => entry.outcome === undefined && laneOfStored(entry) === lane),
    minedAt: (lane, nonce) =>
      Effect.sync(() =>
        [...entries.values()].findLast(
          (entry): entry is Entry =>
            entry.nonce === nonce && !isForeign(entry) && isMined(entry) && laneOf(entry) === lane
        )
      ),
    modify: (lane, id, change) =>
      Effect.sync(() => {
        const slot = change({ entry: entries.get(id), nonces: lanes.get(lane) ?? noNonces })
        if (slot.entry === undefined) entries.delete(id)
        else entries.set(id, slot.entry)
        lanes.set(lane, slot.nonces)
        if (settledLimit < Infinity) trim(id, slot.entry)
        return slot
      }),
    index: (filter) => Effect.sync(() => [...entries.values()].flatMap((entry) => listed(entry, filter))),
    prune: (before) =>
      Effect.map(
        where((entry) => entry.outcome !== undefined && entry.outcome.settledAt < before),
        (old) => old.filter((entry) => entries.delete(entry.id)).length
      )
  })
}
