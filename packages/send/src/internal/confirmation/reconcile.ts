// What the chain's answers mean for a send. It concludes only from what a node shows, never from what is missing.
import type { Content } from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import { NodeError, type Receipt } from "@effect-web3/provider"
import type { Confirmations } from "@effect-web3/transaction"
import type { Finding } from "../journal/changes.js"

export interface Place {
  readonly hash: Hex
  readonly blockNumber: bigint
  readonly blockHash: Hex
}

export interface Execution {
  readonly receipt: Receipt
  /** It succeeded, but is a token's transfer or approval that answered `false`. */
  readonly returnedFalse: boolean
}

/** The transaction that a block shows with a send's nonce. */
export type Inclusion = Place &
  (
    | ({ readonly _tag: "Mined" } & Execution)
    | {
        readonly _tag: "Replaced"
        readonly isEmptyTransfer?: boolean | undefined
        /** It is a refused try of the send's key, with other content. */
        readonly earlier?: ({ readonly content: Content } & Execution) | undefined
        /** It has the send's content, and is ruled out only because no pool can have had the send. */
        readonly isProvisional?: boolean | undefined
      }
  )

/** What is known of a mined transaction that has the content of a send, or of one of its key's refused tries. */
export interface Evidence {
  /** Whether its hash is of bytes that the send has signed, or one that the node gave for them. */
  readonly hasOwnHash: boolean
  /** Whether it has the fees of one of the send's versions, as it would if the node had only renamed it. */
  readonly hasOwnFees: boolean
  readonly isFromBeforeSigning: boolean
  readonly isAnothersOutcome: boolean
}

/** `mayBePooled` says whether anyone can have seen the send in a pool, and so have sped it up. */
export const authorshipOf = (evidence: Evidence, mayBePooled: boolean): "Own" | "Other" | "Provisional" => {
  if (evidence.isFromBeforeSigning || evidence.isAnothersOutcome) return "Other"
  return evidence.hasOwnHash || evidence.hasOwnFees || mayBePooled ? "Own" : "Provisional"
}

const absencesOfLag = 3

/**
 * Whether a block still stands, given the hash that the node has at its height. A node that lacks the height may just
 * lag, however long that lasts, so only another hash is a reorg.
 */
export const standingOf = (
  { blockHash }: Place,
  canonical: Hex | undefined,
  absences: number
): "Canonical" | "Reorged" | "Missing" | "Unknown" => {
  if (canonical !== undefined) return canonical === blockHash ? "Canonical" : "Reorged"
  return absences === absencesOfLag ? "Missing" : "Unknown"
}

export interface Tips {
  readonly latest: bigint
  readonly safe: bigint
  readonly finalized: bigint
  /** Whether no block has come for long, as on a chain that makes them only on demand. */
  readonly isStill: boolean
}

/**
 * How deep a waiter wants a block. `hasMargin` is for a refused send that is about to take a second nonce, as a reorg
 * could then mine both: it wants two blocks at least, unless the chain makes none by itself.
 */
export interface Depth {
  readonly confirmations: Confirmations
  readonly hasMargin?: boolean | undefined
}

const usualReorg = 2n

export const isDeep = ({ blockNumber }: Place, { confirmations, hasMargin }: Depth, tips: Tips): boolean =>
  (!hasMargin || tips.isStill || blockNumber + usualReorg <= tips.latest) &&
  (typeof confirmations === "number"
    ? blockNumber + BigInt(confirmations) <= tips.latest
    : blockNumber <= tips[confirmations])

const rankOf = (confirmations: Confirmations): number =>
  typeof confirmations === "number" ? confirmations : confirmations === "safe" ? Number.MAX_SAFE_INTEGER : Infinity

export const deeper = (first: Confirmations, second: Confirmations = 0): Confirmations =>
  rankOf(second) > rankOf(first) ? second : first

export const tooLittleHistory = (): NodeError =>
  new NodeError({
    kind: "StatePruned",
    method: "send",
    message: "its nonce is used, and the node is too short of history to tell by what"
  })

export const hasFailed = ({ receipt, returnedFalse }: Execution): boolean =>
  returnedFalse || receipt.status === "reverted"

/** An inclusion as the Journal keeps it. */
export const findingOf = (inclusion: Inclusion, settledAt: number): Finding => {
  const { hash, blockNumber, blockHash } = inclusion
  const place = { hash, blockNumber, blockHash, settledAt }
  const own = (execution: Execution) => ({ result: hasFailed(execution) ? "Reverted" : "Mined", ...place }) as const
  if (inclusion._tag === "Mined") return { _tag: "Settled", outcome: own(inclusion) }
  const { earlier, isEmptyTransfer } = inclusion
  return earlier === undefined
    ? { _tag: "Settled", outcome: { result: "Replaced", ...place }, isEmptyTransfer }
    : { _tag: "Revived", outcome: own(earlier), content: earlier.content }
}
