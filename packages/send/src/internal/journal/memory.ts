import { Effect } from "effect"
import { type Entry, isMined, laneOf, listed, type Nonces, noNonces } from "../../JournalFormat.js"
import type { Journal } from "./service.js"

/** It keeps this many settled entries, and forgets the oldest. */
export const makeMemory = (settledLimit: number = Infinity): Journal => {
  const entries = new Map<string, Entry>()
  const lanes = new Map<string, Nonces>()
  const settled = new Set<string>()
  const trim = (id: string, entry: Entry | undefined): void => {
    if (entry?.outcome === undefined) settled.delete(id)
    else settled.add(id)
    if (settled.size <= settledLimit) return
    const [oldest] = settled
    settled.delete(oldest!)
    entries.delete(oldest!)
  }
  const where = (test: (entry: Entry) => boolean) => Effect.sync(() => [...entries.values()].filter(test))
  return {
    ready: Effect.void,
    get: (id) => Effect.sync(() => entries.get(id)),
    unsettled: (lane) => where((entry) => entry.outcome === undefined && laneOf(entry) === lane),
    minedAt: (lane, nonce) =>
      Effect.map(
        where((entry) => entry.nonce === nonce && isMined(entry) && laneOf(entry) === lane),
        (found) => found.at(-1)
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
  }
}
