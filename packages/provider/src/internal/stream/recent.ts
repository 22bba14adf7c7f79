import type { Hex } from "@effect-web3/primitives"
import { Array as Arr, BigInt as BI, Effect, Either, Option } from "effect"
import type { Log } from "../../Results.js"
import { mayBeTooMuch } from "../logRefusals.js"
import { hintOf, type RangeSize } from "../rangeSize.js"
import {
  type BlockLogs,
  couldMatch,
  judgeRange,
  type Overlap,
  promisesMatch,
  type Verdict,
  type Witness,
  witnessIn
} from "./completeness.js"
import type { Header } from "./header.js"
import type { Horizon } from "./horizon.js"
import { checkTip, type Move, type Moving, readEach, recheckTip, type Stay } from "./moves.js"
import type { Node } from "./node.js"
import { Lag, type Read } from "./request.js"
import type { Retention } from "./retention.js"
import { everything, only, type Selection, union } from "./selection.js"
import { type Trail, tipOf } from "./trail.js"

/** What is to be read. */
export interface Task {
  readonly trail: Trail
  readonly target: bigint
  readonly selection: Selection
  readonly matches: (log: Log) => boolean
  /** A log of the newest block of the trail that had any. */
  readonly newestLog: () => Witness | undefined
  /** Blocks that seem to have no logs are proved so now, and not left for a later log to prove at no cost. */
  readonly isUrgent: boolean
}

export interface Settings {
  readonly concurrency: number
  readonly size: RangeSize
  /** So few blocks cost no more when they are read one by one. */
  readonly longestGapByBlock: bigint
  /** The selection is of several streams, so a refusal of it is no reason for any of them to end. */
  readonly isShared: () => boolean
  readonly retention: Retention
}

/** A range that is being read. */
interface Attempt extends Task {
  readonly horizon: Horizon
  readonly overlap: Overlap
  readonly to: bigint
}

/** How many blocks may wait for a later log to prove them, before a witness is fetched. */
const longestUnprovenGap = 32n

const shortestRange = 3n

const mostHeadersAtOnce = 16

const unproven: Stay = { _tag: "Stay", isComplete: false }

/**
 * Reads logs where backends may lag and forks may differ. A range overlaps what was delivered, and counts only up to
 * its last log. Where a range leaves doubt, the blocks are read one by one.
 */
export class RecentLogs {
  /** What is known of the logs of one block, which is or was the tip. */
  private known: { readonly hash: Hex; readonly witness: Witness | undefined } | undefined

  constructor(
    private readonly node: Node,
    private readonly settings: Settings
  ) {}

  move(task: Task): Moving<Move<BlockLogs>> {
    return Effect.suspend(() => {
      const gap = task.target - tipOf(task.trail).number
      if (gap <= 0n) return checkTip(this.node.chain, task.trail)
      const byRange = gap > this.settings.longestGapByBlock ? this.byRange(task) : Effect.succeed(undefined)
      return Effect.flatMap(byRange, (move) => (move ? Effect.succeed(move) : this.byBlock(task))).pipe(
        Effect.withSpan("Logs.stream blocks", { captureStackTrace: false })
      )
    })
  }

  private byBlock({ matches, selection, target, trail }: Task): Moving<Move<BlockLogs>> {
    const { concurrency, isShared, retention, size } = this.settings
    const read = (header: Header) =>
      Effect.map(this.node.blocks.read(header, selection, isShared()), (entries) => ({
        number: header.number,
        hash: header.hash,
        entries: entries.filter(({ log }) => matches(log))
      }))
    return Effect.tap(readEach(this.node.chain, trail, target, { concurrency, read }), (move) => {
      if (move._tag !== "Advance") return Effect.void
      size.onSuccess()
      const served = move.blocks.find(({ entries }) => entries.length > 0)
      return served ? retention.noteServed(served.number) : Effect.void
    })
  }

  /** Gives undefined where the blocks must be read one by one. */
  private byRange(task: Task): Moving<Move<BlockLogs> | undefined> {
    return Effect.gen(this, function* () {
      const horizon = yield* this.node.horizons.upTo(task.target)
      const overlap = yield* orNothing(this.overlapOf(task, horizon))
      if (!overlap) return undefined
      const to = BI.min(task.target, firstOf(overlap) + BigInt(this.settings.size.blocks) - 1n)
      if (to - overlap.tip < shortestRange) return undefined
      const attempt = { ...task, horizon, overlap, to }
      const outcome = yield* Effect.either(this.read(attempt))
      const found = Either.getOrUndefined(outcome)
      const failure = Either.getLeft(outcome)
      if (Option.isNone(failure)) return found && (yield* this.accept(attempt, found))

      const error = failure.value
      if (error._tag === "Lag" || error._tag === "InvalidResponse") return undefined
      if (error._tag === "ReorgTooDeep") return yield* error
      const { getLogs } = this.node
      if (yield* getLogs.learnsLimit(error, union([task.selection], getLogs.mostValues), to)) {
        return yield* this.byRange(task)
      }
      if (!mayBeTooMuch(error)) return yield* Effect.fail(error)
      this.settings.size.onRefused(Number(to - firstOf(overlap)) + 1, hintOf(error))
      return yield* this.byRange(task)
    })
  }

  private overlapOf({ matches, newestLog, trail }: Task, { agreed, doubted }: Horizon): Read<Overlap | undefined> {
    return Effect.gen(this, function* () {
      const { hash, number: tip } = tipOf(trail)
      // Only a witness shows that the backend has the start of the range.
      const needsWitness = doubted !== undefined && tip + 1n >= doubted
      if (hash === undefined || (tip <= agreed && !needsWitness)) return needsWitness ? undefined : { base: tip, tip }
      const newest = newestLog()
      if (newest?.number === tip) return { base: tip, tip, witness: newest }
      if (this.known?.hash !== hash) {
        const header = yield* this.node.chain.at(tip)
        if (header.hash !== hash) return undefined
        this.known = { hash, witness: yield* this.witnessOf(header, matches) }
      }
      const witness = this.known.witness ?? (newest && newest.number > agreed ? newest : undefined)
      if (witness) return { base: witness.number, tip, witness }
      return needsWitness ? undefined : { base: BI.max(agreed, trail.anchor.number), tip }
    })
  }

  private read(attempt: Attempt): Moving<Move<BlockLogs> | undefined> {
    return Effect.gen(this, function* () {
      const { chain } = this.node
      const { horizon, isUrgent, matches, overlap, selection, target, to, trail } = attempt
      const mustProve = isUrgent || to < target || to <= horizon.agreed
      const end = mustProve || to - overlap.tip > longestUnprovenGap ? yield* chain.at(to) : undefined
      if (end && end.number <= overlap.tip) return undefined
      const isPromised = end !== undefined && promisesMatch(end, selection)
      const witness = end && !isPromised ? yield* this.witnessOf(end, matches) : undefined

      const verdict = yield* this.ask(attempt, witness)
      if (verdict._tag === "Differs") return undefined
      if (verdict._tag === "Continues" && verdict.blocks.length > 0) return advance(verdict.blocks)

      const isOverdue = overlap.tip + longestUnprovenGap < horizon.agreed
      const isShort = verdict._tag === "Short" || witness !== undefined
      if (isShort && (mustProve || isOverdue)) return undefined
      if (mustProve) return yield* this.proveEmpty(attempt, end!)
      if (isOverdue) return yield* this.proveEmpty(attempt, yield* chain.at(horizon.agreed))
      const isTipShown = verdict._tag === "Continues" && (overlap.witness || overlap.tip <= horizon.agreed)
      const checked = isTipShown ? unproven : yield* checkTip(chain, trail)
      return checked._tag === "Undo" ? checked : unproven
    })
  }

  private ask({ matches, overlap, selection, to }: Attempt, witness: Witness | undefined): Read<Verdict> {
    const { getLogs, ranges } = this.node
    const witnesses = [overlap.witness, witness].flatMap((some) => (some ? [only(some.log)] : []))
    const widened = union([selection, ...witnesses], getLogs.mostValues)
    const [from, last] = [firstOf(overlap), witness?.number ?? to]
    return Effect.map(ranges.read(widened, from, last, overlap.witness !== undefined), (answer) => {
      this.settings.size.onServed(Number(last - from) + 1, answer.entries.length, getLogs.caps)
      return answer.isOneChain ? judgeRange(answer.entries, overlap, matches) : { _tag: "Differs" }
    })
  }

  /** After an answer with no new logs: goes back from `end` by headers, to a block that has a witness or is agreed on. */
  private proveEmpty(attempt: Attempt, end: Header): Read<Move<BlockLogs> | undefined> {
    return Effect.gen(this, function* () {
      const { chain } = this.node
      const { horizon, matches, overlap, trail } = attempt
      if (end.number <= overlap.tip) return undefined
      // The block that ends the range is looked at even if it is agreed on, since its header is at hand.
      const lowest = BI.min(BI.max(overlap.tip, horizon.agreed) + 1n, end.number)
      let [next, expected, count] = [end.number, end.hash, 1]
      while (next >= lowest) {
        const numbers = Arr.makeBy(Math.min(count, Number(next - lowest) + 1), (offset) => next - BigInt(offset))
        const headers = yield* Effect.forEach(
          numbers,
          (number) => (number === end.number ? Effect.succeed(end) : chain.at(number)),
          { concurrency: this.settings.concurrency }
        )
        for (const header of headers.filter(({ number }, at) => number === numbers[at])) {
          if (header.hash !== expected) return yield* new Lag({ method: "eth_getBlockByNumber", message: "a reorg" })
          expected = header.parentHash
          const witness = yield* this.witnessOf(header, matches)
          if (!witness) continue
          const verdict = yield* this.ask(attempt, witness)
          return verdict._tag === "Continues" && verdict.blocks.length > 0 ? advance(verdict.blocks) : undefined
        }
        next -= BigInt(numbers.length)
        count = Math.min(count * 2, mostHeadersAtOnce)
      }
      if (next === overlap.tip && (tipOf(trail).hash ?? expected) !== expected) return undefined
      return advance([{ number: end.number, hash: end.hash, entries: [] }])
    })
  }

  /** The last checks of an advance, which keeps the blocks that have matching logs, and the newest. */
  private accept({ matches, overlap, to, trail }: Attempt, move: Move<BlockLogs>): Moving<Move<BlockLogs>> {
    return Effect.gen(this, function* () {
      if (move._tag !== "Advance") return move
      const last = move.blocks.at(-1)!
      if (!overlap.witness) {
        const undo = yield* recheckTip(this.node.chain, trail)
        if (undo) return undo
        const shown = move.blocks.find(({ entries }) => entries.length > 0)?.number
        yield* this.settings.retention.check(overlap.tip + 1n, shown, last.number)
      }
      this.known = { hash: last.hash, witness: witnessIn(last, matches) }
      const blocks = move.blocks
        .map((block) => ({ ...block, entries: block.entries.filter(({ log }) => matches(log)) }))
        .filter(({ entries, number }) => entries.length > 0 || number === last.number)
      return { _tag: "Advance", blocks, base: overlap.base, asked: to }
    })
  }

  private witnessOf(header: Header, matches: Task["matches"]): Read<Witness | undefined> {
    return couldMatch(header, everything, this.node.chain.hasBlooms)
      ? Effect.map(this.node.blocks.all(header), (entries) => witnessIn({ ...header, entries }, matches))
      : Effect.succeed(undefined)
  }
}

const firstOf = ({ base, witness }: Overlap): bigint => (witness ? base : base + 1n)

const advance = (blocks: ReadonlyArray<BlockLogs>): Move<BlockLogs> => ({ _tag: "Advance", blocks })

/** What only a range needs is not waited for. */
const orNothing = <A>(read: Read<A>): Read<A | undefined> =>
  Effect.catchIf(
    read,
    (error) => error._tag === "Lag" || !error.isTransient,
    () => Effect.succeed(undefined)
  )
