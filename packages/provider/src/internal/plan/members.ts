import type { Address } from "@effect-web3/primitives"
import { Effect } from "effect"
import { CheckpointError } from "../../StreamErrors.js"
import { Checkpoints, type Watchlists } from "../checkpoints.js"
import type { List } from "./part.js"

const entriesAtOnce = 10_000

/** No block has such a number. It is a small integer, which a Map holds without a box. */
const takenBack = -1

export const watchlistStore: Effect.Effect<Watchlists, CheckpointError, Checkpoints> = Effect.flatMap(
  Checkpoints,
  ({ watchlists }) =>
    watchlists
      ? Effect.succeed(watchlists)
      : Effect.fail(
          new CheckpointError({
            message: "This store of checkpoints keeps no Watchlists. Use SqlCheckpoints, or give it `watchlists`"
          })
        )
)

/** Where named lists are kept, and the chain for which they are read. */
export interface Named {
  readonly store: Watchlists
  readonly chainId: number
}

interface Naming {
  readonly list: List
  readonly address: Address
  readonly block: bigint
}

/** Who is on one stream's lists, and since which block. */
export class Members {
  private readonly since: ReadonlyMap<List, Map<Address, number>>
  /** What events have named in blocks that can be undone, oldest first. */
  private readonly recent: Array<Naming> = []

  /** Each note is a list's index, an address and its block. */
  constructor(
    private readonly lists: ReadonlyArray<List>,
    notes: ReadonlyArray<string>,
    private readonly named: Named | undefined
  ) {
    this.since = new Map(
      lists.map((list) => [list, new Map(list._tag === "Fixed" ? list.addresses.map((address) => [address, 0]) : [])])
    )
    for (const note of notes) {
      const [index, address, block] = note.split(" ")
      this.since.get(lists[Number(index)]!)!.set(address as Address, Number(block))
    }
  }

  /** With no list, anyone counts. */
  counts(list: List | undefined, address: Address | undefined, block: bigint): boolean {
    if (!list) return true
    const since = this.since.get(list)!.get(address!) ?? takenBack
    return since !== takenBack && since <= block
  }

  /** All who were ever on the list, so that it only grows, and its size tells whether a filter still covers it. */
  everOn(list: List): ReadonlyMap<Address, unknown> {
    return this.since.get(list)!
  }

  /** The size of all lists together. */
  get total(): number {
    return [...this.since.values()].reduce((sum, { size }) => sum + size, 0)
  }

  name(list: List, address: Address, block: bigint): void {
    if (this.counts(list, address, block)) return
    // A slice of a log's data would keep the whole of it alive.
    const own = Buffer.from(address, "latin1").toString("latin1") as Address
    this.since.get(list)!.set(own, Number(block))
    this.recent.push({ list, address: own, block })
  }

  /** Takes back what was named after this block. */
  rewind(tip: bigint): void {
    while (this.recent.length > 0 && this.recent.at(-1)!.block > tip) {
      const { address, list } = this.recent.pop()!
      this.since.get(list)!.set(address, takenBack)
    }
  }

  /** The notes of what was named up to this block, each given once. */
  settle(final: bigint): ReadonlyArray<string> {
    const settled = this.recent.splice(0, this.recent.findLastIndex(({ block }) => block <= final) + 1)
    return settled.map(({ address, block, list }) => `${this.lists.indexOf(list)} ${address} ${block}`)
  }

  /** Learns all who count in the named lists up to this block. Whoever is added after that counts from a later one. */
  reserve(upTo: bigint): Effect.Effect<void, CheckpointError> {
    return Effect.gen(this, function* () {
      for (const [list, since] of this.since) {
        if (list._tag !== "Named") continue
        const { chainId, store } = this.named!
        const { length, ...reserved } = yield* store.reserve(list.name, chainId, upTo)
        if (reserved.chainId !== chainId) {
          const message = `Watchlist "${list.name}" counts by the blocks of chain ${reserved.chainId}, and this is chain ${chainId}. Give each chain a list of its own`
          return yield* new CheckpointError({ message })
        }
        if (length < since.size) {
          const message = `Watchlist "${list.name}" is shorter than it was`
          return yield* new CheckpointError({ message, reason: "Unavailable" })
        }
        while (since.size < length) {
          const known = since.size
          for (const entry of yield* store.entries(list.name, known, entriesAtOnce)) {
            since.set(entry.address, Number(entry.since))
          }
          if (since.size > known) continue
          return yield* new CheckpointError({ message: `Watchlist "${list.name}" has lost entries. Restore them` })
        }
      }
    })
  }
}
