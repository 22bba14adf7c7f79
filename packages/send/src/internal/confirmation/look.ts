// One look at the chain for all the sends of an address, so that its cost does not grow with the waiters.
import type { Address, Hex } from "@effect-web3/primitives"
import { type BlockHeader, Eth, Head, type Provider } from "@effect-web3/provider"
import { Effect, Option } from "effect"
import { latestBlock } from "../blocks.js"
import type { Rpc } from "../runtime.js"
import { identify, type Search } from "./identify.js"
import { makeReads } from "./nonceLookup.js"
import { readByBlock } from "./receipts.js"
import { type Depth, type Inclusion, isDeep, type Place, standingOf, type Tips } from "./reconcile.js"
import { allHashes, type Subject } from "./subject.js"

export type Observation =
  | { readonly _tag: "Mined"; readonly inclusion: Inclusion; readonly wallTime: number }
  | { readonly _tag: "Reorged"; readonly blockHash: Hex }
  | { readonly _tag: "BlockMissing" }
  | { readonly _tag: "Outdated" }
  | { readonly _tag: "Untraceable" }

/** A send, as the monitor sees it. */
export interface Watch {
  readonly nonce: number
  readonly provider: () => Provider.Provider
  readonly subject: () => Subject
  readonly inclusion: () => Inclusion | undefined
  /** Whether it has yet to hear the answer to its first broadcast. */
  readonly isFresh: () => boolean
  readonly observe: (observation: Observation) => void
}

export interface Waiter {
  readonly depth: Depth
  readonly resume: (inclusion: Inclusion | undefined) => void
}

export interface Watched {
  readonly watch: Watch
  readonly waiters: Set<Waiter>
  readonly progress: Search["progress"]
  /** Looks in a row at which the node lacked its block. */
  absences: number
}

export interface Look {
  readonly from: Address
  readonly watched: () => ReadonlyArray<Watched>
  readonly wallTime: () => number
  /** Takes note of the node's head, and says whether the chain stands still. */
  readonly onHead: (head: BlockHeader) => boolean
  /** What the look has learnt so far. It may fail half-way. */
  readonly notes: {
    minedCount?: number
    /** Why a question is still open. */
    doubt?: string
    /** A send was mined beyond the count, so later ones may be too. */
    isCountStale?: boolean
  }
}

/** A block that a send is said to be in. `found` is what this look has learnt. */
interface Sighting {
  readonly send: Watched
  readonly place: Place
  readonly found: Inclusion | undefined
}

const concurrency = 16

export const isOpen = ({ watch }: Watched): boolean => watch.inclusion() === undefined

export const dueOf = ({ waiters }: Watched, place: Place, tips: Tips): ReadonlyArray<Waiter> =>
  [...waiters].filter(({ depth }) => isDeep(place, depth, tips))

export const anyWaiter = (watched: ReadonlyArray<Watched>, test: (depth: Depth) => boolean): boolean =>
  watched.some(({ waiters }) => [...waiters].some(({ depth }) => test(depth)))

const giveUp = (from: Address, { watch, waiters }: Watched, why: "Outdated" | "Untraceable"): Effect.Effect<void> =>
  Effect.logWarning("A send's nonce is used, and the node is too short of history to tell by what").pipe(
    Effect.annotateLogs({ from, nonce: watch.nonce }),
    Effect.zipRight(
      Effect.sync(() => {
        watch.observe({ _tag: why })
        for (const waiter of [...waiters]) waiter.resume(undefined)
      })
    )
  )

/** The inclusions of the sends that had none. Nonces are used in order, so one past the count is enough to ask for. */
const discover = ({ from, watched, notes }: Look): Rpc<ReadonlyMap<Watched, Inclusion>> =>
  Effect.gen(function* () {
    const found = new Map<Watched, Inclusion>()
    const open = watched().filter((send) => isOpen(send) && !send.watch.isFresh())
    if (open.length === 0) return found
    const count = yield* Eth.getTransactionCount(from, "latest")
    notes.minedCount = count
    const next = open.reduce(
      (least, { watch }) => (watch.nonce >= count ? Math.min(least, watch.nonce) : least),
      Infinity
    )
    const asked = open
      .map((send) => ({ send, subject: send.watch.subject() }))
      .filter(({ subject }) => subject.nonce <= next || subject.recorded !== undefined)
    const receipts = yield* readByBlock(
      asked.flatMap(({ subject }) => (subject.nonce < count ? [allHashes(subject)] : []))
    )
    const reads = makeReads(from)
    const ask = ({ send, subject }: (typeof asked)[number]) => {
      const { nonce } = subject
      return identify({ reads, subject, progress: send.progress }, nonce < count, receipts).pipe(
        Effect.flatMap((identity) => {
          if (typeof identity === "object") return Effect.sync(() => void found.set(send, identity))
          if (nonce < count) notes.doubt = `nonce ${nonce} is used, and the node does not show by what`
          return identity === undefined ? Effect.void : giveUp(from, send, identity)
        }),
        Effect.catchAll(({ message }) => Effect.sync(() => (notes.doubt = message)))
      )
    }
    yield* Effect.forEach(asked, ask, { concurrency, discard: true })
    return found
  })

const heightOf = ({ watched, notes }: Look, tag: "safe" | "finalized"): Rpc<bigint> => {
  if (!anyWaiter(watched(), ({ confirmations }) => confirmations === tag)) return Effect.succeed(-1n)
  const unknown = (why: string): bigint => {
    notes.doubt = why
    return -1n
  }
  return Effect.match(Eth.getBlockByNumber(tag), {
    onFailure: ({ message }) => unknown(message),
    onSuccess: (block) => Option.getOrUndefined(block)?.number ?? unknown(`the node has no ${tag} block`)
  })
}

const learnHashes = (hashes: Map<bigint, Hex | undefined>, places: ReadonlyArray<Place>): Rpc<void> =>
  Effect.forEach(
    new Set(places.map(({ blockNumber }) => blockNumber).filter((number) => !hashes.has(number))),
    (number) =>
      Effect.map(Eth.getBlockByNumber(number), (block) => hashes.set(number, Option.getOrUndefined(block)?.hash)),
    { concurrency, discard: true }
  )

/** Tells a send how its block stands, and whether it is now known to be in it. */
const confirm = ({ notes, wallTime }: Look, { send, place, found }: Sighting, canonical: Hex | undefined): boolean => {
  const { watch } = send
  send.absences = canonical === undefined ? send.absences + 1 : 0
  const standing = standingOf(place, canonical, send.absences)
  if (standing === "Reorged") {
    send.progress.orphan = place.blockHash
    watch.observe({ _tag: "Reorged", blockHash: place.blockHash })
  }
  if (standing === "Missing" && found === undefined) watch.observe({ _tag: "BlockMissing" })
  if (standing === "Canonical" && found !== undefined)
    watch.observe({ _tag: "Mined", inclusion: found, wallTime: wallTime() })
  const isIncluded = standing === "Canonical" && watch.inclusion()?.blockHash === place.blockHash
  if (!isIncluded) notes.doubt = `the node does not show nonce ${watch.nonce} in block ${place.blockNumber}`
  else if (found !== undefined && watch.nonce >= notes.minedCount!) notes.isCountStale = true
  return isIncluded
}

export const look = (self: Look): Rpc<void> =>
  Effect.gen(function* () {
    const found = yield* discover(self)
    const sightings = self.watched().flatMap((send): ReadonlyArray<Sighting> => {
      const place = found.get(send) ?? send.watch.inclusion() ?? send.watch.subject().recorded
      return place === undefined ? [] : [{ send, place, found: found.get(send) }]
    })
    if (sightings.length === 0) return

    // Depth is read before the block's hash: the other way round, a reorg in between would go unseen.
    const [safe, finalized] = [yield* heightOf(self, "safe"), yield* heightOf(self, "finalized")]
    const latest = yield* latestBlock
    const tips = { safe, finalized, latest: latest.number, isStill: self.onHead(latest) }
    const hashes = new Map<bigint, Hex | undefined>([
      [latest.number, latest.hash],
      [latest.number - 1n, latest.parentHash]
    ])

    // While the highest known block stands, those below it do, and are read again only when a wait ends.
    const top = sightings
      .filter(({ send }) => !isOpen(send))
      .reduce<Place | undefined>((a, { place: b }) => (a && a.blockNumber >= b.blockNumber ? a : b), undefined)
    if (top !== undefined) yield* learnHashes(hashes, [top])
    const isSteady = top === undefined || hashes.get(top.blockNumber) === top.blockHash
    const checked = sightings.filter(
      ({ send, place }) => !isSteady || isOpen(send) || dueOf(send, place, tips).length > 0
    )
    yield* learnHashes(
      hashes,
      checked.map(({ place }) => place)
    )

    for (const sighting of checked) {
      const { send, place } = sighting
      if (!confirm(self, sighting, hashes.get(place.blockNumber))) continue
      const due = dueOf(send, place, tips)
      const inclusion = send.watch.inclusion()
      if (due.length > 0) yield* Head.observe(place.blockNumber)
      for (const waiter of due) waiter.resume(inclusion)
    }
  })
