// The newest blocks' logs, read once for all live streams. Each stream takes its share at its own pace. Pure state.
import type { Hex } from "@effect-web3/primitives"
import type { FinalityTag } from "./chain.js"
import type { BlockLogs, Entry, Witness } from "./completeness.js"
import { markOf, newestWithLogs, witnessOf } from "./logMarks.js"
import type { Advance, Undo } from "./moves.js"
import { type Subscriber, Subscribers } from "./subscribers.js"
import { after, type Depth, extend, indexAfter, type Mark, type Point, type Trail, tipOf } from "./trail.js"

export type Confirmations = number | FinalityTag

export interface Member extends Subscriber {
  readonly confirmations: Confirmations
  readonly maxRange: number
  readonly trail: () => Trail
}

interface SharedMark extends Mark {
  readonly shares: ReadonlyMap<Member, ReadonlyArray<Entry>>
  /** The mark of those who have no share. */
  readonly empty: Mark
  readonly base: bigint | undefined
}

/** What a member is to do next. */
export type Offer =
  | {
      readonly _tag: "Take"
      readonly marks: ReadonlyArray<Mark>
      readonly entries: ReadonlyArray<Entry>
      /** The window has more, which the member must read by itself. */
      readonly isCutShort: boolean
    }
  | Undo
  /** The window does not continue its trail. It reads by itself up to this block, where they may meet. */
  | { readonly _tag: "CatchUp"; readonly until: bigint }
  | { readonly _tag: "Wait" }

const mostOrphans = 4096

export class Window {
  readonly members: Subscribers<Member> = new Subscribers()
  trail: Trail<SharedMark> = after({ number: -1n, hash: undefined })
  /** For each member, the last block that was read without its filter. */
  private readonly joinedAt = new Map<Member, bigint>()
  /** Those whom the read that is under way leaves out. */
  private readonly newcomers = new Set<Member>()
  private readonly orphans = new Set<Hex>()

  restart(from: Point): void {
    this.trail = after(from)
    for (const member of this.members.all) this.joinedAt.set(member, from.number)
  }

  add(member: Member): void {
    this.members.add(member)
    this.newcomers.add(member)
    this.joinedAt.set(member, tipOf(this.trail).number)
  }

  delete(member: Member): void {
    this.members.delete(member)
    this.newcomers.delete(member)
    this.joinedAt.delete(member)
  }

  /** The filters of all who are members now go into the next `advance`. */
  beginRead(): void {
    this.newcomers.clear()
  }

  advance({ base, blocks }: Advance<BlockLogs>, depth: Depth): void {
    const marks = blocks.map((block, at): SharedMark => {
      this.orphans.delete(block.hash)
      const empty = markOf({ ...block, entries: [] })
      return {
        ...markOf(block),
        empty,
        shares: this.members.sharesOf(block.entries),
        base: at === 0 ? base : undefined
      }
    })
    this.trail = extend(this.trail, marks, depth)
    for (const member of this.newcomers) this.joinedAt.set(member, tipOf(this.trail).number)
  }

  undo({ kept }: Undo): void {
    const { anchor, marks } = this.trail
    if (this.orphans.size > mostOrphans) this.orphans.clear()
    for (const { hash } of marks.slice(kept)) this.orphans.add(hash)
    this.trail = { anchor, marks: marks.slice(0, kept) }
    const { number } = tipOf(this.trail)
    for (const [member, joinedAt] of this.joinedAt) if (joinedAt > number) this.joinedAt.set(member, number)
  }

  /** A log of the newest block in which the window, or a member on the same chain, has any. */
  newestLog(): Witness | undefined {
    let newest = newestWithLogs(this.trail)
    for (const member of this.members.all) {
      const trail = member.trail()
      const mark = this.has(tipOf(trail)) ? newestWithLogs(trail) : undefined
      if (mark && mark.number > (newest?.number ?? -1n)) newest = mark
    }
    return witnessOf(newest)
  }

  offer(member: Member, target: bigint): Offer {
    const own = member.trail()
    const tip = tipOf(own)
    const { anchor, marks } = this.trail
    // One that has fallen out of the window catches up as a newcomer does.
    if (tip.number < anchor.number && this.joinedAt.get(member)! < anchor.number) {
      this.joinedAt.set(member, tipOf(this.trail).number)
    }
    const joinedAt = this.joinedAt.get(member)!
    const start = indexAfter(this.trail, tip.number)
    if (tip.hash !== undefined && !this.has(tip)) {
      const kept = own.marks.findLastIndex(({ hash }) => !this.orphans.has(hash)) + 1
      if (kept < own.marks.length) return { _tag: "Undo", kept }
      return { _tag: "CatchUp", until: tip.number < joinedAt ? joinedAt : (marks[start] ?? tip).number }
    }
    if (tip.number < joinedAt) return { _tag: "CatchUp", until: joinedAt }

    const taken: Array<Mark> = []
    const share: Array<Entry> = []
    for (const mark of marks.slice(start)) {
      if (mark.number > target) break
      // The window checked the chain back to `base`, and knew nothing of this member's later logs.
      if (mark.base !== undefined && mark.base < tip.number && (newestWithLogs(own)?.number ?? -1n) > mark.base) {
        if (taken.length === 0) return { _tag: "CatchUp", until: mark.number }
        return { _tag: "Take", marks: taken, entries: share, isCutShort: true }
      }
      const entries = mark.shares.get(member)
      taken.push(entries ? markOf({ number: mark.number, hash: mark.hash, entries }) : mark.empty)
      for (const entry of entries ?? []) share.push(entry)
    }
    return taken.length > 0 ? { _tag: "Take", marks: taken, entries: share, isCutShort: false } : { _tag: "Wait" }
  }

  private has({ hash, number }: Point): boolean {
    const found = this.trail.marks[indexAfter(this.trail, number) - 1] ?? this.trail.anchor
    return hash !== undefined && found.hash === hash
  }
}
