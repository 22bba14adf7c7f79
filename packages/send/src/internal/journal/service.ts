import type { Effect } from "effect"
import type { JournalError } from "../../Errors.js"
import type { Entry, Slot } from "../../JournalFormat.js"

/** Where sends take their nonces and are written down before they are broadcast. A lane is an address on a chain. */
export interface Journal {
  /** Runs in the caller's fiber before a send, and fails if a write from there would not commit on its own. */
  readonly ready: Effect.Effect<void, JournalError>
  /** `wanted` is what the send that asks would make. It is for a Journal that wraps another, and no store needs it. */
  readonly get: (
    id: string,
    wanted?: Pick<Entry, "chainId" | "content">
  ) => Effect.Effect<Entry | undefined, JournalError>
  /** The entries of a lane that have no outcome. */
  readonly unsettled: (lane: string) => Effect.Effect<ReadonlyArray<Entry>, JournalError>
  readonly minedAt: (lane: string, nonce: number) => Effect.Effect<Entry | undefined, JournalError>
  /** Changes an entry and its lane's nonces atomically and durably. `change` is pure, and may run more than once. */
  readonly modify: (lane: string, id: string, change: (slot: Slot) => Slot) => Effect.Effect<Slot, JournalError>
  /** Removes the entries that were settled before this time, and counts them. */
  readonly prune: (beforeMillis: number) => Effect.Effect<number, JournalError>
}
