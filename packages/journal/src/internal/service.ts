import type { Address } from "@effect-web3/primitives"
import type { Effect } from "effect"
import type { JournalError } from "../Errors.js"
import type { Entry, Foreign, Listed, Slot } from "../JournalFormat.js"

/** The entries of some kinds. An id that holds another kind fails with the reason `OtherKind`, and stays as it is. */
export interface Entries<E> {
  readonly get: (id: string) => Effect.Effect<E | undefined, JournalError>
  /** The entries of a lane that have no outcome. */
  readonly unsettled: (lane: string) => Effect.Effect<ReadonlyArray<E>, JournalError>
  /** Changes an entry and its lane's nonces atomically and durably. `change` is pure, and may run more than once. */
  readonly modify: (
    lane: string,
    id: string,
    change: (slot: Slot<E>) => Slot<E>
  ) => Effect.Effect<Slot<E>, JournalError>
}

/** Where sends take their nonces and are written down before they are broadcast. A lane is an address on a chain. */
export interface Journal {
  /** Runs in the caller's fiber before a send, and fails if a write from there would not commit on its own. */
  readonly ready: Effect.Effect<void, JournalError>
  /** `wanted` is what the send that asks would make. No store needs it. */
  readonly get: (
    id: string,
    wanted?: Pick<Entry, "chainId" | "content">
  ) => Effect.Effect<Entry | undefined, JournalError>
  /** The entries of a lane that have no outcome. */
  readonly unsettled: (lane: string) => Effect.Effect<ReadonlyArray<Entry>, JournalError>
  readonly minedAt: (lane: string, nonce: number) => Effect.Effect<Entry | undefined, JournalError>
  /** Changes an entry and its lane's nonces atomically and durably. `change` is pure, and may run more than once. */
  readonly modify: (lane: string, id: string, change: (slot: Slot) => Slot) => Effect.Effect<Slot, JournalError>
  /** The signed entries, in any order: those of one address if it is given, and with `isOpen` those without an outcome. */
  readonly index?: (filter: {
    readonly from: Address | undefined
    readonly isOpen: boolean
  }) => Effect.Effect<ReadonlyArray<Listed>, JournalError>
  /** The sends that are not Ethereum transactions. Without it, such a send under `once` is refused. */
  readonly foreign?: Entries<Foreign>
  /** Removes the entries that were settled before this time, and counts them. */
  readonly prune: (beforeMillis: number) => Effect.Effect<number, JournalError>
}
