import { Effect } from "effect"
import { type Entry, isMined, laneOf, type Nonces, noNonces } from "../../JournalFormat.js"
import type { Journal } from "./service.js"

export const makeMemory = (): Journal => {
  const entries = new Map<string, Entry>()
  const lanes = new Map<string, Nonces>()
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
        return slot
      }),
    prune: (before) =>
      Effect.map(
        where((entry) => entry.outcome !== undefined && entry.outcome.settledAt < before),
        (old) => old.filter((entry) => entries.delete(entry.id)).length
      )
  }
}
