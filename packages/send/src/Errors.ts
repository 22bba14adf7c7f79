import type { JournalError } from "@effect-web3/journal"
import type { Address, Hex } from "@effect-web3/primitives"
import type { NodeError, ProviderError } from "@effect-web3/provider"
import { Data } from "effect"
import type { Pending } from "./internal/pending.js"

/** The node refused the transaction. It is safe to send again if the node told the truth, and always under its key. */
export class Rejected extends Data.TaggedError("Rejected")<{
  readonly kind: NodeError["kind"]
  readonly cause: NodeError
}> {
  override get message(): string {
    return `The node refused the transaction (${this.kind}): ${this.cause.message}`
  }
}

/** Another transaction was mined with this one's nonce, so this one cannot be. */
export class Replaced extends Data.TaggedError("Replaced")<{
  readonly from: Address
  readonly nonce: number
  /** The hash of the other transaction. */
  readonly by: Hex
  readonly blockNumber: bigint
  /** Whether that is our own cancellation: by `cancel`, or because the node kept refusing this one with `cause`. */
  readonly cancelled: boolean
  /** Whether someone had asked to cancel it. Its key then pays nothing until `Send.release`. */
  readonly cancelRequested?: boolean | undefined
  readonly cause?: NodeError | undefined
}> {
  override get message(): string {
    const what = `The transaction from ${this.from} with nonce ${this.nonce}`
    if (!this.cancelled) return `${what} was replaced by ${this.by}`
    return `${what} was cancelled by ${this.by}${this.cause ? `, as the node kept refusing it: ${this.cause.message}` : ""}`
  }
}

/** The wait ended first. The transaction may still be mined, so send again only under the same `once` key. */
export class Unsettled extends Data.TaggedError("Unsettled")<{
  readonly pending: Pending
  /** What ended the wait, if the timeout did not. */
  readonly cause?: JournalError | ProviderError | undefined
}> {
  override get message(): string {
    const { from, nonce, hashes } = this.pending
    const latest = hashes.length > 0 ? ` (${hashes.at(-1)})` : ""
    const why = this.cause ? ` It cannot be followed now (${this.cause.message}).` : ""
    return `The transaction from ${from} with nonce ${nonce}${latest} has no outcome yet and may still be mined.${why} Wait on with Send.resume; do not send it again without its once key.`
  }
}
