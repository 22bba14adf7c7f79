import type { Address, Hex } from "@effect-web3/primitives"

/** A transaction that may still be mined. It is plain JSON: store it whole to resume in another process. */
export interface Pending {
  readonly from: Address
  readonly nonce: number
  /** The hash of each version so far, oldest first. */
  readonly hashes: ReadonlyArray<Hex>
  readonly chainId?: number | undefined
  /** Its name in the Journal. */
  readonly id?: string | undefined
  /** A hash of its content, by which a later version is known. */
  readonly digest?: Hex | undefined
  /** The number of a block from before it was signed, where a search for it starts. */
  readonly signedAfter?: number | undefined
  /** Only for a smart account's send, whose `hashes` are those of user operations. */
  readonly operation?: { readonly entryPoint: Address; readonly nonce: Hex } | undefined
}
