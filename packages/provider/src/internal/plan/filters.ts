// Chooses what the node is asked for: a list's addresses, or all logs of the kind, which are then filtered here. Pure.
import { Address } from "@effect-web3/primitives"
import { wantedLogs } from "../rangeSize.js"
import { fromLists, listsOf, type Selection } from "../stream/selection.js"
import type { Bounded } from "./dealer.js"
import type { Members } from "./members.js"
import { type List, topicOf } from "./part.js"

/** What one read brought. */
export interface Sample {
  readonly from: bigint
  readonly to: bigint
  readonly isHistory: boolean
  /** The logs that came, and how many of them were wanted. */
  readonly logs: number
  readonly wanted: number
}

/** What the node takes in one request. */
export interface Limits {
  readonly values: number
  readonly blocks: number
}

/** A cursor must move on although there is nothing to select yet. */
export const nothing: Selection = { addresses: [Address.zero], topics: [] }

/** Near the head, a list that grows twice within so many blocks is filtered here for a while: each change costs a read. */
const restlessWithin = 16n
const restlessFor = 256n

/** A way of asking gives way to one that is so many times cheaper. */
const margin = 2

/** For how many reads of history a split filter that did not pay is not tried again. */
const readsAfterRegret = 64

export class Filters {
  /** What the selections cover: the roles, and the length of each list that is in them. */
  private roles: ReadonlyArray<Bounded> = []
  private lengths = new Map<List, number>()
  private grewAt: bigint | undefined
  private restlessUntil = -1n
  /** While long lists are split: the requests for each block that it took not to. */
  private costUnsplit: number | undefined
  private readsSinceSplit = 0
  private readsBeforeSplit = 0

  constructor(
    private readonly all: ReadonlyArray<Bounded>,
    private readonly members: Members
  ) {}

  /** Whether a read up to this block, by the last selections, had all that is now known to count. */
  covers(upTo: bigint): boolean {
    return (
      this.all.every((role) => role.first > upTo || this.roles.includes(role)) &&
      [...this.lengths].every(([list, length]) => this.members.everOn(list).size === length)
    )
  }

  noteGrowthNearHead(tip: bigint): void {
    if (this.grewAt !== undefined && tip - this.grewAt < restlessWithin) this.restlessUntil = tip + restlessFor
    this.grewAt = tip
  }

  /** Splits long lists where all logs of their kind take more requests than the parts would. */
  noteRead({ from, isHistory, logs, to, wanted }: Sample, limits: Limits): void {
    const blocks = Number(to - from) + 1
    const parts = this.partsWhenSplit(limits.values)
    if (!isHistory || parts <= 1) this.costUnsplit = undefined
    else if (this.costUnsplit === undefined) {
      const [unsplit, split] = [
        logs / wantedLogs / blocks,
        Math.max(parts / limits.blocks, wanted / wantedLogs / blocks)
      ]
      if (--this.readsBeforeSplit < 0 && split * margin < unsplit)
        [this.costUnsplit, this.readsSinceSplit] = [unsplit, 0]
    }
    // Ranges take some reads to grow, and the node may not let them.
    else if (++this.readsSinceSplit > 6 && parts / blocks > this.costUnsplit * margin) {
      ;[this.costUnsplit, this.readsBeforeSplit] = [undefined, readsAfterRegret]
    }
  }

  /** Selections for the roles that have begun by this block, or undefined if they are the last ones. */
  choose(upTo: bigint, mostValues: number): ReadonlyArray<Selection> | undefined {
    const roles = this.all.filter((role) => role.first <= upTo || this.roles.includes(role))
    const lengths = new Map<List, number>()
    for (const { part } of roles) {
      for (const list of part.subject._tag === "Logs" ? part.subject.lists : []) {
        const length = list ? this.members.everOn(list).size : 0
        const isRestless = list?._tag !== "Fixed" && upTo <= this.restlessUntil
        if (list && !isRestless && (length <= mostValues || this.costUnsplit !== undefined)) lengths.set(list, length)
      }
    }
    const isSame =
      lengths.size === this.lengths.size && [...lengths].every(([list, length]) => this.lengths.get(list) === length)
    if (isSame && roles.length === this.roles.length) return undefined
    this.roles = roles
    this.lengths = lengths
    const selections = roles.flatMap((role) => this.selectionOf(role, (list) => lengths.has(list)))
    return selections.length > 0 ? selections : [nothing]
  }

  /** Selections that hold whatever the lists come to hold. */
  unlisted(block: bigint, mostValues: number): ReadonlyArray<Selection> {
    return this.all
      .filter(({ first }) => first <= block)
      .flatMap((role) => this.selectionOf(role, (list) => list._tag === "Fixed" && list.addresses.length <= mostValues))
  }

  private selectionOf({ part: { subject } }: Bounded, isListed: (list: List) => boolean): ReadonlyArray<Selection> {
    if (subject._tag !== "Logs") return []
    const lists = [...listsOf(subject.selection)]
    for (const [at, list] of subject.lists.entries()) {
      if (!list || !isListed(list)) continue
      const addresses = [...this.members.everOn(list).keys()]
      if (addresses.length === 0) return []
      lists[at] = at === 0 ? addresses : addresses.map(topicOf)
    }
    return [fromLists(lists)]
  }

  private partsWhenSplit(mostValues: number): number {
    const partsOf = (list: List | undefined) => (list ? Math.ceil(this.members.everOn(list).size / mostValues) : 1)
    const counts = this.roles.map(({ part: { subject } }) =>
      subject._tag === "Logs" ? subject.lists.reduce((product, list) => product * partsOf(list), 1) : 0
    )
    return counts.some((count) => count > 1) ? counts.reduce((sum, count) => sum + count) : 1
  }
}
