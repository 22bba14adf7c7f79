import type { Hex } from "@effect-web3/primitives"
import type { Log } from "../../Results.js"
import type { Entry } from "./completeness.js"
import { listsOf, type Selection, union } from "./selection.js"

export interface Subscriber {
  readonly selection: Selection
  readonly matches: (log: Log) => boolean
}

/** Which of a selection's lists tells streams apart best: an argument, or else the address, or else the event. */
const keyListOf = (selection: Selection): number => {
  const lists = listsOf(selection)
  return [4, 3, 2, 0, 1].find((at) => (lists[at]?.length ?? 0) > 0) ?? -1
}

/** Finds who wants a log, at a cost that does not grow with those who do not. */
export class Subscribers<S extends Subscriber> {
  readonly all = new Set<S>()
  private readonly unkeyed = new Set<S>()
  /** For the address and each topic, by its value. */
  private readonly indexes = Array.from({ length: 5 }, () => new Map<Hex, ReadonlyArray<S>>())
  private joint: { readonly selection: Selection; readonly most: number } | undefined

  add(subscriber: S): void {
    this.all.add(subscriber)
    if (keyListOf(subscriber.selection) < 0) this.unkeyed.add(subscriber)
    this.reindex(subscriber, (others) => [...others, subscriber])
  }

  delete(subscriber: S): void {
    this.all.delete(subscriber)
    this.unkeyed.delete(subscriber)
    this.reindex(subscriber, (some) => some.filter((other) => other !== subscriber))
  }

  /** One selection for all of them, with no list longer than `most`. */
  selection(most: number): Selection {
    if (this.joint?.most !== most) {
      const selections = Array.from(this.all, ({ selection }) => selection)
      this.joint = { selection: union(selections, most), most }
    }
    return this.joint.selection
  }

  wanting(log: Log): ReadonlyArray<S> {
    const found: Array<S> = []
    const ask = (some: Iterable<S> = []) => {
      for (const subscriber of some) if (subscriber.matches(log)) found.push(subscriber)
    }
    ask(this.unkeyed)
    ask(this.indexes[0]!.get(log.address))
    for (let at = 0; at < log.topics.length; at++) ask(this.indexes[at + 1]?.get(log.topics[at]!))
    return found
  }

  sharesOf(entries: ReadonlyArray<Entry>): ReadonlyMap<S, ReadonlyArray<Entry>> {
    const shares = new Map<S, Array<Entry>>()
    for (const entry of entries) {
      for (const subscriber of this.wanting(entry.log)) {
        if (!shares.get(subscriber)?.push(entry)) shares.set(subscriber, [entry])
      }
    }
    return shares
  }

  private reindex({ selection }: S, change: (some: ReadonlyArray<S>) => ReadonlyArray<S>): void {
    this.joint = undefined
    const at = keyListOf(selection)
    const index = this.indexes[at]
    for (const value of listsOf(selection)[at] ?? []) {
      const some = change(index!.get(value) ?? [])
      if (some.length > 0) index!.set(value, some)
      else index!.delete(value)
    }
  }
}
