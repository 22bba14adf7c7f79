// The writes that share a commit.
import { Exit } from "effect"
import { JournalError } from "../Errors.js"
import type { Nonces, Slot, Stored } from "../JournalFormat.js"

/** One call of `modify`. */
export interface Write {
  readonly lane: string
  readonly id: string
  readonly change: (slot: Slot<Stored>) => Slot<Stored>
}

/** What a write's caller is told, once the commit has succeeded. */
export type Written = Exit.Exit<Slot<Stored>, JournalError>

/** A commit in the making. Each function may throw. */
export interface Draft {
  /** As it is stored. */
  readonly entry: (id: string) => Stored | undefined
  /** As they are stored. */
  readonly nonces: (lane: string) => Nonces
  /** Adds a write that changes something. If it throws, it has added nothing. */
  readonly add: (write: Write, before: Slot<Stored>, after: Slot<Stored>) => void
}

/** Applies the writes in order, each on top of those before it. One that throws fails alone, and leaves no trace. */
export const applyAll = (draft: Draft, writes: ReadonlyArray<Write>): ReadonlyArray<Written> => {
  const entries = new Map<string, Stored | undefined>()
  const lanes = new Map<string, Nonces>()
  return writes.map((write) => {
    const { lane, id, change } = write
    try {
      const before = {
        entry: entries.has(id) ? entries.get(id) : draft.entry(id),
        nonces: lanes.get(lane) ?? draft.nonces(lane)
      }
      const after = change(before)
      if (after.entry !== before.entry || after.nonces !== before.nonces) draft.add(write, before, after)
      entries.set(id, after.entry)
      lanes.set(lane, after.nonces)
      return Exit.succeed(after)
    } catch (cause) {
      if (cause instanceof JournalError) return Exit.fail(cause)
      return Exit.fail(new JournalError({ reason: "Unavailable", message: `The Journal failed: ${cause}`, cause }))
    }
  })
}
