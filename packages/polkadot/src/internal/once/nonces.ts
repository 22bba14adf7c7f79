// The nonces that keyed extrinsics hold, whichever process has signed them.
import type { JournalError } from "@effect-web3/journal"
import { Effect } from "effect"
import { NotIncluded, type PolkadotError } from "../../Errors.js"
import { tip } from "../blocks.js"
import type { Polkadot } from "../client.js"
import type { Lane } from "../pool.js"
import { hasExpired, reoffer } from "../settling.js"
import type { Entry } from "./entry.js"
import * as Store from "./store.js"
import { watch } from "./watch.js"

export interface Taken {
  /** The lane's count when these were read. */
  readonly count: number
  readonly nonces: ReadonlySet<number>
}

/** Whether this connection has an eye on it already. */
const isOurs = ({ awaited }: Lane, { nonce }: Entry): boolean => awaited.has(nonce)

/**
 * Reads the Journal's open extrinsics, and takes up those whose process may have died: one that has expired is settled,
 * and one that the node lacks is offered again, as it would hold up all later ones. `next` is the node's next nonce.
 */
export const taken = (
  store: Store.Store,
  lane: Lane,
  next: number
): Effect.Effect<Taken, JournalError | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const count = yield* Store.count(store)
    // All that has been added since the last reading is this connection's own, and the lane awaits what was open then.
    const isKnown = lane.lastWritten?.journal === store.journal && lane.lastWritten.count === count
    if (isKnown && lane.awaited.size > 0) return { count, nonces: new Set<number>() }
    const others = (yield* store.entries.unsettled(store.lane)).filter((entry) => !isOurs(lane, entry))
    const best = others.length > 0 ? yield* tip("best") : undefined
    const nonces = new Set<number>()
    for (const entry of others.sort((a, b) => a.nonce - b.nonce)) {
      const { pending, isRefused } = entry.detail
      const isOver = hasExpired(pending, best!)
      if (!isOver && (isRefused || entry.nonce < next)) continue
      if (!isOver && (yield* reoffer(pending, new Set())) instanceof NotIncluded)
        yield* Store.setRefused(store, entry, true)
      else {
        if (!isOver) nonces.add(entry.nonce)
        yield* watch(store, entry)
      }
    }
    return { count, nonces }
  })
