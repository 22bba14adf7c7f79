// How to know a send on the chain.
import {
  type Content,
  type Entry,
  type Journal,
  type JournalError,
  laneOf,
  type Outcome,
  type Version
} from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import { Effect } from "effect"
import { isSameContent } from "../content.js"
import { hashesOf, versionsFor } from "../entry.js"
import type { Pending } from "../pending.js"

/** Versions that do the same thing. */
export interface Candidate {
  /** Absent when only its digest is known. */
  readonly content: Content | undefined
  readonly versions: ReadonlyArray<Partial<Version>>
}

export interface Subject {
  readonly nonce: number
  /** The send itself, and then its key's refused tries. */
  readonly candidates: readonly [Candidate, ...Array<Candidate>]
  readonly digest?: Hex | undefined
  /** The hashes of its cancellations. */
  readonly cancels: ReadonlyArray<Hex>
  /** A block from before it was first signed. */
  readonly since?: Entry["since"] | undefined
  readonly signedAfter: bigint | undefined
  /** Whoever names a nonce may well mean the transaction that has it already. */
  readonly isPinned: boolean
  readonly mayBePooled: boolean
  readonly mayHaveTwin: boolean
  /** Where the Journal has it. */
  readonly recorded?: Outcome | undefined
  /** Whether a transaction with this hash and content is the outcome of another send. */
  readonly isAnothers: (hash: Hex, content: Content) => Effect.Effect<boolean, JournalError>
}

export const allHashes = ({ candidates, cancels }: Subject): ReadonlyArray<Hex> => [
  ...candidates.toReversed().flatMap(({ versions }) => versions.flatMap(({ hash }) => hash ?? [])),
  ...cancels
]

const hasSigned = (entry: Entry, hash: Hex): boolean => hashesOf(entry.versions).includes(hash)

/** Of two sends with one nonce and content, the transaction is that of the one that signed it or recorded it first. */
export const isAnothersIn = (journal: Journal.Journal, mine: Entry, hash: Hex, content: Content) =>
  Effect.gen(function* () {
    const isRival = (other: Entry): boolean => other.nonce === mine.nonce && other.id !== mine.id
    // In this order, as an entry may be settled between the two reads.
    const open = hasSigned(mine, hash) ? [] : yield* journal.unsettled(laneOf(mine))
    if (open.some((other) => isRival(other) && hasSigned(other, hash))) return true
    const mined = yield* journal.minedAt(laneOf(mine), mine.nonce)
    return mined !== undefined && isRival(mined) && (yield* isSameContent(mined.content, content))
  })

export const subjectOf = (
  entry: Entry,
  known: Pick<Subject, "mayBePooled" | "mayHaveTwin" | "isAnothers">
): Subject => ({
  mayHaveTwin: known.mayHaveTwin,
  isAnothers: known.isAnothers,
  nonce: entry.nonce,
  candidates: [
    { content: entry.content, versions: versionsFor(entry, "send") },
    ...(entry.earlier ?? []).map(({ content, version }) => ({ content, versions: [version] }))
  ],
  cancels: hashesOf(entry.versions.filter(({ purpose }) => purpose !== "send")),
  since: entry.since,
  signedAfter: entry.since.number,
  isPinned: entry.isPinned,
  // A refused try may have been pooled, whatever the node said.
  mayBePooled: known.mayBePooled || entry.earlier !== undefined,
  recorded: entry.outcome?.result === "Refused" ? undefined : entry.outcome
})

/** A send that is in no Journal here. */
export const subjectOfPending = ({ nonce, hashes, digest, signedAfter }: Pending): Subject => ({
  nonce,
  candidates: [{ content: undefined, versions: hashes.map((hash) => ({ hash })) }],
  digest,
  cancels: [],
  signedAfter: signedAfter === undefined ? undefined : BigInt(signedAfter),
  isPinned: false,
  mayBePooled: true,
  mayHaveTwin: false,
  isAnothers: () => Effect.succeed(false)
})
