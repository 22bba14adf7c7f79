import type { JsonRpcError } from "@effect-web3/jsonrpc"
import { Data } from "effect"
import type { Pending, Receipt } from "./internal/extrinsicModel.js"

/** A value does not fit its type, or bytes are not an encoding of it. */
export class ScaleError extends Data.TaggedError("ScaleError")<{
  /** Such as `Balances.transfer_keep_alive.dest`. */
  readonly path: string
  readonly detail: string
}> {
  override get message(): string {
    return this.path === "" ? this.detail : `${this.path}: ${this.detail}`
  }
}

/** The runtime has no such pallet, call or item, or its metadata asks for something that we cannot give. */
export class MetadataError extends Data.TaggedError("MetadataError")<{
  readonly reason: "UnknownName" | "UnknownExtension" | "Unsupported"
  readonly message: string
}> {}

/** Every way in which reading from a chain can fail. */
export type PolkadotError = JsonRpcError | MetadataError | ScaleError

/** A seed, phrase or URI that gives no key. The message holds no part of it. */
export class InvalidKey extends Data.TaggedError("InvalidKey")<{ readonly message: string }> {}

/** The extrinsic is in a block and has paid its fee, and its call failed. */
export class ExtrinsicFailed extends Data.TaggedError("ExtrinsicFailed")<{
  /** The pallet that raised it, or else the kind of dispatch error, such as `"Token"`. */
  readonly pallet: string
  /** Such as `"InsufficientBalance"`, `"FundsUnavailable"` or `"BadOrigin"`. */
  readonly error: string
  /** The runtime's own words on it. */
  readonly docs: string
  readonly receipt: Receipt
}> {
  override get message(): string {
    const name = this.pallet === this.error ? this.error : `${this.pallet}.${this.error}`
    return `Extrinsic ${this.receipt.hash} failed with ${name}${this.docs && `: ${this.docs}`}`
  }
}

/** The extrinsic is in no block. */
export class NotIncluded extends Data.TaggedError("NotIncluded")<{
  /**
   * - `Invalid`: the runtime refuses it (signature, fee, nonce).
   * - `Dropped`: the node's pool will not hold it.
   * - `Expired`: its era ended. This is final.
   * - `Replaced`: another extrinsic has used its nonce. This is final.
   */
  readonly reason: "Invalid" | "Dropped" | "Expired" | "Replaced"
  readonly detail: string
  readonly pending: Pending
  /** True if it was in a pool once, so another node may still include it. `Polkadot.resume` waits on. */
  readonly mayReturn: boolean
}> {
  override get message(): string {
    const { hash, isPinned, nonce } = this.pending
    const caution = isPinned ? `. This says nothing of an earlier try, so send again only with nonce ${nonce}` : ""
    return `Extrinsic ${hash} was not included (${this.reason}): ${this.detail}${caution}`
  }
}

/** The extrinsic may be in a block, or get into one. Do not send it again: `Polkadot.resume` waits on. */
export class ExtrinsicUnsettled extends Data.TaggedError("ExtrinsicUnsettled")<{
  readonly detail: string
  readonly pending: Pending
  /** The nonce that the caller chose has been used, perhaps by an earlier try of this send. Waiting will not tell. */
  readonly isNonceUsed?: boolean | undefined
}> {
  override get message(): string {
    const { hash, nonce } = this.pending
    if (this.isNonceUsed) {
      return `Nonce ${nonce} has been used, perhaps by an earlier try of this very send. Do not send it with another before you have found out`
    }
    return `Extrinsic ${hash} with nonce ${nonce} has no outcome yet (${this.detail}). Wait on with Polkadot.resume; do not send it again`
  }
}
