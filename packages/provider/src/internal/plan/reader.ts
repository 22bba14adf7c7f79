import { BigInt as BI, Effect } from "effect"
import * as results from "../results.js"
import type { ProviderError } from "../service.js"
import { byBlock } from "../stream/completeness.js"
import type { Change, Place } from "../stream/feed.js"
import type { BlockRef, Header } from "../stream/header.js"
import { type LogEvent, LogFeed } from "../stream/logFeed.js"
import { checkTip, type Moving, readEach, type Stay, type Undo } from "../stream/moves.js"
import { parse, type Read } from "../stream/request.js"
import { tipOf } from "../stream/trail.js"
import { type Content, sent, withoutData } from "./content.js"
import type { EtherReader } from "./ether.js"
import { type Filters, nothing } from "./filters.js"
import type { Bounded } from "./roleMatcher.js"

/** Blocks that continue the trail. Without `final`, they are too old to be undone. */
export interface Blocks {
  readonly _tag: "Blocks"
  readonly contents: ReadonlyArray<Content>
  readonly end: BlockRef
  readonly final: bigint | undefined
  /** Their logs were asked for by the lists as they stood before. */
  readonly isByLists: boolean
}

export type Reading = Blocks | Undo | Stay

const fromLogs = (change: Change<LogEvent>): Reading => {
  if (change._tag === "Undo" || change._tag === "Stay") return change
  if (change._tag === "Settle") {
    const blocks = byBlock(change.events.map(({ log }) => withoutData(log)))
    const contents = blocks.map(({ entries, hash, number }) => ({ number, hash, logs: entries }))
    return { _tag: "Blocks", contents, end: change.end, final: undefined, isByLists: true }
  }
  let at = 0
  const contents = change.marks.map(({ data, hash, number }) => ({
    number,
    hash,
    logs: (data as ReadonlyArray<unknown>).map((data) => ({ log: change.events[at++]!.log, data }))
  }))
  return { _tag: "Blocks", contents, end: change.marks.at(-1)!, final: change.final, isByLists: true }
}

/** Reads for a plan: by ranges of logs, and block by block from where a part wants more than logs. */
export class Reader {
  readonly logs: LogFeed
  private readonly perBlock: ReadonlyArray<Bounded>
  private seen = 0

  constructor(
    private readonly place: Place,
    roles: ReadonlyArray<Bounded>,
    private readonly filters: Filters,
    private readonly ether: EtherReader,
    maxRange: number
  ) {
    this.logs = new LogFeed(place, [nothing], maxRange)
    this.perBlock = roles.filter(({ part }) => part.subject._tag !== "Logs")
  }

  /** `reached` is the last block of a read that is to be made again. */
  next(reached: bigint): Moving<Reading> {
    return Effect.gen(this, function* () {
      const { filters, logs, perBlock, place } = this
      const { chain, getLogs } = place.follower.node
      this.seen = chain.headChanged.version
      const next = tipOf(place.trail).number + 1n
      if (perBlock.some(({ first }) => first <= next)) return yield* this.byBlock
      const selections = filters.choose(BI.max(next, reached), getLogs.mostValues)
      if (selections) yield* logs.select(selections)
      if (!this.isByBlock) return fromLogs(yield* logs.next)
      const change = yield* logs.readAlone(
        perBlock.map(({ first }) => first - 1n).reduce((one, other) => BI.min(one, other))
      )
      // Where the chain skips a number, a range may end after the block at which it was to stop.
      const reading = fromLogs(change)
      const isTooFar = reading._tag === "Blocks" && perBlock.some(({ first }) => first <= reading.end.number)
      return reading._tag === "Stay" || isTooFar ? yield* this.byBlock : reading
    })
  }

  get isByBlock(): boolean {
    return this.perBlock.length > 0
  }

  get wait(): Effect.Effect<void, ProviderError> {
    const { chain } = this.place.follower.node
    return this.isByBlock ? chain.headChanged.awaitAfter(this.seen) : this.logs.wait
  }

  /** Whether the payments of this block come from its trace. */
  isTraced(block: bigint): boolean {
    return this.subjectsAt(block).some((subject) => subject._tag === "Ether" && subject.isTraced)
  }

  private subjectsAt(block: bigint) {
    return this.perBlock
      .filter(({ first, last }) => first <= block && block <= (last ?? block))
      .map(({ part }) => part.subject)
  }

  private get byBlock(): Moving<Reading> {
    return Effect.gen(this, function* () {
      const { place } = this
      const { concurrency, reorgDepth, trail } = place
      const { chain, horizons } = place.follower.node
      const target = place.aimAt(yield* place.confirmed)
      if (target <= tipOf(trail).number) return yield* checkTip(chain, trail)
      const full = this.perBlock.some(({ part: { subject } }) =>
        subject._tag === "Blocks" ? subject.full : subject._tag === "Ether" && !subject.isTraced
      )
      const move = yield* readEach(chain, trail, target, {
        concurrency,
        full,
        read: (header) => this.contentOf(header)
      })
      if (move._tag !== "Advance") return move
      const end = move.blocks.at(-1)!
      const { agreed, final } = yield* horizons.upTo(end.number)
      const settled = reorgDepth === undefined ? final : chain.head.number - BigInt(reorgDepth)
      const isOld = end.number <= BI.min(settled, agreed)
      return { _tag: "Blocks", contents: move.blocks, end, final: isOld ? undefined : final, isByLists: false }
    })
  }

  private contentOf(header: Header): Read<Content> {
    return Effect.gen(this, function* () {
      const { hash, number, timestamp } = header
      const { blocks, getLogs } = this.place.follower.node
      const selection = this.filters.unlisted(number, getLogs.mostValues)
      const has = (tag: string) => this.subjectsAt(number).some(({ _tag }) => _tag === tag)
      return {
        number,
        hash,
        timestamp,
        logs: selection ? yield* blocks.read(header, selection, true) : [],
        block: has("Blocks") ? yield* parse("eth_getBlockByNumber", sent(results.block), header.data) : undefined,
        payments: has("Ether") ? yield* this.ether.read(header, this.isTraced(number)) : undefined
      }
    })
  }
}
