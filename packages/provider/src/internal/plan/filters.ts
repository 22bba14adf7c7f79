// Chooses what the node is asked for: a list's addresses, or all logs of the kind, which are then filtered here. Pure.
import { Address } from "@effect-web3/primitives"
import { fromLists, listsOf, type Selection, union } from "../stream/selection.js"
import type { Members } from "./members.js"
import { type List, topicOf } from "./part.js"
import type { Bounded } from "./roleMatcher.js"
import { type Listing, type Sample, Strategy } from "./strategy.js"

/** A cursor must move on although there is nothing to select yet. */
export const nothing: Selection = { addresses: [Address.zero], topics: [] }

/** Near the head, a list that grows twice within so many blocks is filtered here for a while: each change costs a read. */
const restlessWithin = 16n
const restlessFor = 256n

export class Filters {
  /** What the selections cover: the roles, and the length of each list that is in them. */
  private roles: ReadonlyArray<Bounded> = []
  private lengths = new Map<List, number>()
  private grewAt: bigint | undefined
  private restlessUntil = -1n
  private strategy = new Strategy()
  /** The size of all lists together after the last read. */
  private total: number | undefined
  private lastUnlisted: { readonly key: string; readonly selection: Selection | undefined } | undefined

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

  get listing(): Listing {
    return this.strategy.listing
  }

  noteHistory(read: Pick<Sample, "blocks" | "logs" | "wanted" | "mostBlocks">, mostValues: number): void {
    const partsOf = (list: List | undefined) => (list ? Math.ceil(this.members.everOn(list).size / mostValues) : 1)
    const counts = this.roles.flatMap(({ part: { subject } }) =>
      subject._tag === "Logs" ? [subject.lists.reduce((product, list) => product * partsOf(list), 1)] : []
    )
    const hasGrown = this.members.total !== this.total
    this.total = this.members.total
    const parts = counts.reduce((sum, count) => sum + count, 0)
    this.strategy.note({ ...read, hasGrown, parts, hasLongList: counts.some((count) => count > 1) })
  }

  /** Near the head a block is one request whatever it holds, so splitting never pays. */
  noteNearHead(): void {
    if (this.listing !== "Short") this.strategy = new Strategy()
  }

  /** Selections for the roles that have begun by this block, or undefined if they are the last ones. */
  choose(upTo: bigint, mostValues: number): ReadonlyArray<Selection> | undefined {
    const roles = this.all.filter((role) => role.first <= upTo || this.roles.includes(role))
    const lengths = new Map<List, number>()
    const mayGrow = this.listing !== "None" && upTo > this.restlessUntil
    this.total ??= this.members.total
    for (const { part } of roles) {
      for (const list of part.subject._tag === "Logs" ? part.subject.lists : []) {
        const length = list ? this.members.everOn(list).size : 0
        const fits = length <= mostValues || this.listing === "Split"
        if (list && fits && (mayGrow || list._tag === "Fixed")) lengths.set(list, length)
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

  /** A selection for one block that holds whatever the lists come to hold, if any of its logs can be wanted. */
  unlisted(block: bigint, mostValues: number): Selection | undefined {
    const roles = this.all.filter(({ first }) => first <= block)
    // What a bloom must show is worked out once for each selection.
    const key = `${roles.length} ${mostValues}`
    if (this.lastUnlisted?.key !== key) {
      const selections = roles.flatMap((role) => this.selectionOf(role, ({ _tag }) => _tag === "Fixed"))
      this.lastUnlisted = { key, selection: selections.length > 0 ? union(selections, mostValues) : undefined }
    }
    return this.lastUnlisted.selection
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
}
