// A transaction is mined only after every earlier nonce. This decides how to close the gaps that would block a lane.
import type { Entry } from "@effect-web3/journal"
import { isKeyed, noncesOf } from "../entry.js"

const fillsAtOnce = 64

/** The last of the open sends, if the next nonce to be mined is none of theirs. A pinned one's gap is its caller's. */
export const lastBlocked = <A>(
  open: ReadonlyArray<A>,
  entryOf: (send: A) => Entry,
  minedCount: number
): A | undefined => {
  if (open.some((send) => entryOf(send).nonce <= minedCount)) return undefined
  return open
    .filter((send) => !entryOf(send).isPinned)
    .reduce<A | undefined>((last, send) => (last && entryOf(last).nonce > entryOf(send).nonce ? last : send), undefined)
}

export interface Gap {
  /** The nonce of the last send that waits behind it. */
  readonly end: number
  readonly minedCount: number
  /** The highest of several answers, since a node may lag or hide its pool. */
  readonly pendingCount: number
  readonly stalledMillis: number
  readonly wallTime: number
  /** The nonces that this lane is moving. */
  readonly moving: ReadonlySet<number>
  /** The Journal's open sends. */
  readonly unsettled: ReadonlyArray<Entry>
}

export interface Plan {
  /** Their authors died before signing, or will start over. */
  readonly evict: ReadonlyArray<Entry>
  /** Their authors have died, or are too slow to wait for. */
  readonly adopt: ReadonlyArray<Entry>
  /** Nonces that no signed open send has. See `remedyFor`. */
  readonly unowned: ReadonlyArray<number>
}

export const planFor = ({ end, minedCount, pendingCount, moving, unsettled, ...time }: Gap): Plan => {
  const others = unsettled.filter(({ nonce }) => nonce <= end && !moving.has(nonce))
  const signed = others.filter(({ versions }) => versions.length > 0)
  const isNeglected = ({ nonce, versions, bumpAfterMillis }: Entry): boolean =>
    nonce >= pendingCount || Math.max(time.stalledMillis, time.wallTime - versions.at(-1)!.signedAt) > bumpAfterMillis
  const owned = new Set([...moving, ...signed.flatMap(noncesOf)])
  const from = (first: number, limit: number): ReadonlyArray<number> =>
    Array.from({ length: Math.max(0, Math.min(limit - first, fillsAtOnce)) }, (_, index) => first + index)
  const firstMissing = Math.max(minedCount, pendingCount)
  return {
    evict: others.filter(({ versions }) => versions.length === 0),
    adopt: signed.filter(isNeglected),
    unowned: [...from(minedCount, Math.min(end, firstMissing)), ...from(firstMissing, end)].filter(
      (nonce) => !owned.has(nonce)
    )
  }
}

export interface Unowned {
  /** Whether the node counts a transaction at it. */
  readonly isCounted: boolean
  readonly isNext: boolean
  readonly isAbandoned: boolean
  /** The send that the Journal has as mined there, and whether the node has that in its pool again. */
  readonly settled: Entry | undefined
  readonly isSettledPooled: boolean
}

export const remedyFor = ({
  isCounted,
  isNext,
  isAbandoned,
  settled,
  isSettledPooled
}: Unowned): "Adopt" | "Fill" | "Wait" => {
  // A reorg has undone it. A key promises that it happens, but any other send's caller may have sent it again.
  if (settled !== undefined && (isSettledPooled || (!isCounted && isKeyed(settled)))) return "Adopt"
  // What an outsider has in the pool is not ours to outbid.
  return !isCounted || (isNext && isAbandoned && settled === undefined) ? "Fill" : "Wait"
}
