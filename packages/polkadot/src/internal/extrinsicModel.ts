import type { Hex } from "@effect-web3/primitives"

/** Something that a pallet reported. */
export interface Event {
  readonly pallet: string
  readonly name: string
  /** Its fields: an object if they have names, else a list, or the only one. */
  readonly data: unknown
}

/** Where an extrinsic is, and what it did. */
export interface Receipt {
  readonly hash: Hex
  readonly blockHash: Hex
  readonly blockNumber: number
  /** Its place in the block. */
  readonly index: number
  readonly events: ReadonlyArray<Event>
}

/** An extrinsic, ready for `Author.submitExtrinsic`. */
export interface Extrinsic {
  readonly data: Hex
  readonly hash: Hex
}

/** A signed extrinsic, and what it takes to find out its fate. It is plain JSON, for `resume`. */
export interface Pending extends Extrinsic {
  readonly address: string
  readonly nonce: number
  /** It cannot be in a block up to this one. */
  readonly after: number
  /** Nor in one from this on, unless it is immortal. */
  readonly death?: number | undefined
  /** Whether the caller chose the nonce. */
  readonly isPinned?: boolean | undefined
}
