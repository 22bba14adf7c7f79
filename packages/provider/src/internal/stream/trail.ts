// The blocks that a stream has delivered and can still undo. Pure.
import type { Hex } from "@effect-web3/primitives"
import { Predicate } from "effect"
import type { Position } from "../source.js"
import { type BlockRef, zeroHash } from "./header.js"

/** A delivered block. `data` is the JSON from which its events can be made again. */
export interface Mark extends BlockRef {
  readonly data: unknown
}

/** A block, or with no hash the place just before a stream's first block. */
export interface Point {
  readonly number: bigint
  readonly hash: Hex | undefined
}

export interface Trail<M extends Mark = Mark> {
  /** The newest block that cannot be undone. */
  readonly anchor: Point
  /** Later ones, in order: all that had events, some that had none, and the newest. */
  readonly marks: ReadonlyArray<M>
  /** How many items the marks hold, if they have been counted. */
  readonly items?: number
}

export const after = <M extends Mark>({ hash, number }: Point): Trail<M> => ({ anchor: { number, hash }, marks: [] })

export const tipOf = ({ anchor, marks }: Trail): Point => marks.at(-1) ?? anchor

/** The index of the first mark above this block. */
export const indexAfter = ({ marks }: Trail, number: bigint): number =>
  marks.findLastIndex((mark) => mark.number <= number) + 1

/** How far back a trail reaches. */
export interface Depth {
  /** So many of the newest blocks are kept, whatever they hold. */
  readonly blocks: number
  /** Older ones are kept if they are above this one, as long as memory allows. */
  readonly above?: bigint | undefined
}

/** Logs, or transactions of blocks. */
const mostItemsKept = 20_000

const itemsIn = (data: unknown): number => {
  if (Array.isArray(data)) return data.length
  return Predicate.isRecord(data) ? Object.values(data).reduce<number>((sum, field) => sum + itemsIn(field), 1) : 0
}

const plusItems = (sum: number, { data }: Mark): number => sum + itemsIn(data)

export const extend = <M extends Mark>(trail: Trail<M>, added: ReadonlyArray<M>, depth: Depth): Trail<M> => {
  const marks = trail.marks.concat(added)
  const certain = (marks.at(-1)?.number ?? 0n) - BigInt(depth.blocks)
  const { above = certain } = depth
  let items = added.reduce(plusItems, trail.items ?? trail.marks.reduce(plusItems, 0))
  let forgotten = 0
  for (const { data, number } of marks) {
    if (number > certain || (number > above && items <= mostItemsKept)) break
    items -= itemsIn(data)
    forgotten++
  }
  const { hash, number } = marks.splice(0, forgotten).at(-1) ?? trail.anchor
  return { anchor: { number, hash }, marks, items }
}

/** A Position's `anchor` has no number, so an anchor with a gap after it is its first block, with null as `data`. */
export const toPosition = (trail: Trail): Position => {
  const { anchor, marks } = trail
  const next = tipOf(trail).number + 1n
  return anchor.number + 1n === (marks[0]?.number ?? next)
    ? { next, blocks: marks, anchor: anchor.hash }
    : {
        next,
        blocks: [{ number: anchor.number, hash: anchor.hash ?? zeroHash, data: null }, ...marks],
        anchor: undefined
      }
}

export const fromPosition = ({ anchor, blocks, next }: Position): Trail => {
  const [first] = blocks
  return first?.data === null
    ? {
        anchor: { number: first.number, hash: first.hash === zeroHash ? undefined : first.hash },
        marks: blocks.slice(1)
      }
    : { anchor: { number: (first?.number ?? next) - 1n, hash: anchor }, marks: blocks }
}
