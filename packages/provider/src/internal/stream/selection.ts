// Log filters as values: matched here, widened, joined and split.
import type { Address, Hex } from "@effect-web3/primitives"
import { Array as Arr } from "effect"
import type { Log } from "../../Results.js"

/** A filter in one form: an empty list allows anything. It is part of a checkpoint's fingerprint. */
export interface Selection {
  readonly addresses: ReadonlyArray<Address>
  readonly topics: ReadonlyArray<ReadonlyArray<Hex>>
}

export const everything: Selection = { addresses: [], topics: [] }

/** The addresses, then each position's topics. */
export const listsOf = ({ addresses, topics }: Selection): ReadonlyArray<ReadonlyArray<Hex>> => [addresses, ...topics]

export const fromLists = ([addresses = [], ...topics]: ReadonlyArray<ReadonlyArray<Hex>>): Selection => ({
  addresses,
  topics
})

export const longestList = (selection: Selection): number => Math.max(...listsOf(selection).map((any) => any.length))

export const wireFilter = ({ addresses, topics }: Selection): object => ({
  ...(addresses.length > 0 && { address: addresses.length === 1 ? addresses[0] : addresses }),
  ...(topics.length > 0 && { topics: topics.map((any) => (any.length > 1 ? any : (any[0] ?? null))) })
})

/** Matches as geth does, where a position that allows anything must still have a topic. */
export const matcher = (selection: Selection): ((log: Log) => boolean) => {
  const addresses = new Set(selection.addresses)
  const topics = selection.topics.map((any) => new Set(any))
  return (log) =>
    (addresses.size === 0 || addresses.has(log.address)) &&
    topics.length <= log.topics.length &&
    topics.every((any, at) => any.size === 0 || any.has(log.topics[at]!))
}

/** One selection that allows all that these do. A list of more than `most` values gives way to anything. */
export const union = (selections: ReadonlyArray<Selection>, most: number): Selection => {
  const all = selections.map(listsOf)
  const length = all.reduce((least, lists) => Math.min(least, lists.length), Infinity)
  return fromLists(
    Arr.makeBy(length, (at) => {
      if (all.some((lists) => lists[at]!.length === 0 || lists[at]!.length > most)) return []
      const values = new Set(all.flatMap((lists) => lists[at]!))
      return values.size > most ? [] : [...values]
    })
  )
}

/** Selections that allow all that these do. Those are joined that limit the same positions, so none gets much wider. */
export const joinAlike = (selections: ReadonlyArray<Selection>): ReadonlyArray<Selection> =>
  Object.values(Arr.groupBy(selections, (one) => `${listsOf(one).map((any) => any.length > 0)}`)).map((alike) =>
    union(alike, Infinity)
  )

/** The narrowest selection that allows this log. */
export const only = (log: Log): Selection => ({ addresses: [log.address], topics: log.topics.map((topic) => [topic]) })

/** Selections with no list longer than `most`, which share no log and together allow the same ones. */
export const split = (selection: Selection, most: number): ReadonlyArray<Selection> =>
  listsOf(selection)
    .reduce<ReadonlyArray<ReadonlyArray<ReadonlyArray<Hex>>>>(
      (parts, any) =>
        parts.flatMap((part) => (any.length > most ? Arr.chunksOf(any, most) : [any]).map((some) => [...part, some])),
      [[]]
    )
    .map(fromLists)

export const firstValues = (selection: Selection): Selection =>
  fromLists(listsOf(selection).map((any) => any.slice(0, 1)))
