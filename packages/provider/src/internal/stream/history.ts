import { BigInt as BI, Effect, Either, Fiber, Option, type Scope } from "effect"
import type { Log } from "../../Results.js"
import { isTooMuch, mayBeTooMuch, wantsAddress } from "../logRefusals.js"
import { hintOf, type RangeSize } from "../rangeSize.js"
import type { ProviderError } from "../service.js"
import { couldMatch, type Entry, mayBeCut, promisesMatch, tidy } from "./completeness.js"
import { type BlockRef, type Header, zeroHash } from "./header.js"
import type { Node } from "./node.js"
import type { RangeAnswer } from "./rangeLogs.js"
import { Lag, type Read } from "./request.js"
import type { Retention } from "./retention.js"
import { longestList, type Selection, split } from "./selection.js"

/** The logs of a run of old blocks, and the last of those blocks. */
export interface Span {
  readonly logs: ReadonlyArray<Log>
  readonly end: BlockRef
}

export interface Settings {
  /** What is asked for. */
  readonly selections: ReadonlyArray<Selection>
  /** One that allows all that they do. */
  readonly selection: Selection
  readonly matches: (log: Log) => boolean
  readonly concurrency: number
  readonly size: RangeSize
  readonly retention: Retention
  /** The stream's, which ends the requests that run ahead. */
  readonly scope: Scope.Scope
}

type Fetched =
  /** One answer for each part of the filter, and the last block's header if it was read first. */
  | { readonly _tag: "Answered"; readonly answers: ReadonlyArray<RangeAnswer>; readonly header: Header | undefined }
  /** One block, which was read by other means. */
  | { readonly _tag: "Whole"; readonly entries: ReadonlyArray<Entry>; readonly header: Header }
  /** Not asked for, since its last block alone has this many logs. */
  | { readonly _tag: "TooDense"; readonly logs: number }

interface Range {
  readonly from: bigint
  readonly to: bigint
  readonly fiber: Fiber.Fiber<Either.Either<Fetched, ProviderError | Lag>>
}

/** Before a range this long is asked for after a quiet stretch, its last block is. */
const shortestRiskyRange = 512
const mostLogsExpected = 8000
const fewestLogsOfBusy = 20

/** With fewer logs than one in so many blocks, a range is sparse. */
const sparseRatio = 8

const lengthOf = ({ from, to }: Pick<Range, "from" | "to">): number => Number(to - from) + 1

/** Reads blocks that are too old to be reorganised: several ranges at a time, in order, and no further ahead than that. */
export class History {
  private readonly ahead: Array<Range> = []
  /** The last block that was delivered, and the first that has not been asked for. */
  private place: { tip: bigint; next: bigint } | undefined
  /** One range at a time until one has been served, so that finding the limit costs few refusals. */
  private width = 1
  /** The header that ended the last range, if that was too sparse for the next to be likely to end in a log. */
  private lastHeader: Header | undefined
  /** A range has ended among blocks that a backend may lack, without a log to prove it. */
  private isNearHead = false

  constructor(
    private readonly node: Node,
    private readonly settings: Settings
  ) {}

  /** Whether a span after this block would continue the last one. */
  isAt(tip: bigint): boolean {
    return this.place?.tip === tip
  }

  /** The span after `tip`, or undefined if the blocks there are not for this reader. */
  next(tip: bigint, last: bigint, agreed: bigint): Read<Span | undefined> {
    return Effect.gen(this, function* () {
      while (true) {
        if (!this.isAt(tip)) yield* this.stop
        this.place ??= { tip, next: tip + 1n }
        const limit = this.isNearHead || this.node.chain.hasLagged ? BI.min(last, agreed) : last
        yield* this.askAhead(limit)
        const range = this.ahead.shift()
        if (!range || range.from > limit) return yield* Effect.as(this.stop, undefined)
        const outcome = yield* Effect.either(this.finish(range, limit, agreed))
        const span = Either.getOrUndefined(outcome)
        if (span) {
          // The chain may skip every number of a range.
          if (span.end.number <= tip) continue
          this.place.tip = span.end.number
          return span
        }
        yield* this.stop
        const error = Option.getOrUndefined(Either.getLeft(outcome))
        if (error && !(yield* this.adapts(range, error))) return yield* Effect.fail(error)
      }
    })
  }

  get stop(): Effect.Effect<void> {
    return Effect.suspend(() => {
      this.place = undefined
      this.width = 1
      return Fiber.interruptAll(this.ahead.splice(0).map(({ fiber }) => fiber))
    })
  }

  private askAhead(last: bigint, width = this.width): Effect.Effect<void> {
    return Effect.gen(this, function* () {
      const place = this.place!
      while (this.ahead.length < width && place.next <= last) {
        const [from, to] = [place.next, BI.min(place.next + BigInt(this.settings.size.blocks) - 1n, last)]
        const fiber = yield* Effect.forkIn(
          Effect.interruptible(Effect.either(this.fetch(from, to))),
          this.settings.scope
        )
        this.ahead.push({ from, to, fiber })
        place.next = to + 1n
      }
    })
  }

  private get parts(): ReadonlyArray<Selection> {
    return this.settings.selections.flatMap((selection) => split(selection, this.node.getLogs.mostValues))
  }

  private fetch(from: bigint, to: bigint): Read<Fetched> {
    const { blocks, chain, ranges } = this.node
    const { selection } = this.settings
    const { lastHeader, parts } = this
    const askAll = (first: bigint) => Effect.forEach(parts, (part) => ranges.ask(part, first, to))
    return Effect.gen(this, function* () {
      const header = lastHeader && (yield* this.endOf(from, to))
      const could = (header: Header) => couldMatch(header, selection, chain.hasBlooms)
      if (header && lengthOf({ from, to }) >= shortestRiskyRange && !could(lastHeader) && could(header)) {
        const logs = (yield* askAll(header.number)).reduce((sum, { sent }) => sum + sent, 0)
        if (logs * lengthOf({ from, to }) > mostLogsExpected) return { _tag: "TooDense", logs } as const
      }
      return { _tag: "Answered", answers: yield* askAll(from), header } as const
    }).pipe(
      Effect.catchIf(
        (error) => from === to && (isTooMuch(error) || wantsAddress(error)),
        () =>
          Effect.flatMap(chain.at(to), (header) =>
            Effect.map(
              header.number < to ? Effect.succeed([]) : blocks.read(header, selection),
              (entries): Fetched => ({ _tag: "Whole", entries, header })
            )
          )
      ),
      Effect.withSpan("Logs.stream range", {
        attributes: { from: Number(from), to: Number(to) },
        captureStackTrace: false
      })
    )
  }

  /** A node cuts a range short at its own head without saying so. It must show that it has the last block. */
  private endOf(from: bigint, to: bigint): Read<Header> {
    return Effect.tapError(this.node.chain.at(to), (error) =>
      error._tag === "Lag" ? this.node.horizons.distrust((this.place?.tip ?? from - 1n) + 1n) : Effect.void
    )
  }

  /** Gives undefined when the range is to be planned again. */
  private finish(range: Range, last: bigint, agreed: bigint): Read<Span | undefined> {
    return Effect.gen(this, function* () {
      const { getLogs, ranges } = this.node
      const { concurrency, matches, retention, size } = this.settings
      const fetched = yield* yield* Fiber.join(range.fiber)
      const spanOf = (entries: ReadonlyArray<Entry>, end: BlockRef): Span => ({
        logs: entries.map(({ log }) => log).filter(matches),
        end
      })
      if (fetched._tag === "TooDense") {
        size.onServed(1, fetched.logs, getLogs.caps)
        return undefined
      }
      this.width = concurrency
      if (fetched._tag === "Whole") {
        size.onServed(1, fetched.entries.length, getLogs.caps)
        if (fetched.entries.length > 0) yield* retention.noteServed(range.to)
        return spanOf(fetched.entries, fetched.header)
      }

      const { answers } = fetched
      const sent = Math.max(...answers.map((answer) => answer.sent))
      const isSuspect = () => answers.some((answer) => mayBeCut(answer, getLogs))
      // Where a busy stretch begins within the range, its own density is the one to expect.
      const from = sent >= fewestLogsOfBusy ? (answers[0]!.entries[0]?.log.blockNumber ?? range.from) : range.from
      size.onServed(lengthOf({ from, to: range.to }), sent, getLogs.caps, isSuspect())
      if (isSuspect() && sent >= getLogs.largest) {
        // A larger answer to the next range clears this one at no cost.
        yield* this.askAhead(last, 1)
        if (this.ahead[0]) yield* Fiber.await(this.ahead[0].fiber)
      }
      const parts = yield* Effect.forEach(answers, (answer) => ranges.complete(answer))
      const entries = parts.length === 1 ? parts[0]!.entries : tidy(parts.flatMap((part) => part.entries))

      const isShown = parts.every((part) => part.entries.at(-1)?.log.blockNumber === range.to)
      if (!isShown && range.to > agreed) {
        this.isNearHead = true
        return undefined
      }
      const hash = isShown ? entries.at(-1)!.log.blockHash : zeroHash
      const header = hash === zeroHash ? (fetched.header ?? (yield* this.endOf(range.from, range.to))) : undefined
      this.lastHeader = entries.length * sparseRatio < lengthOf(range) ? header : undefined
      if (header) yield* this.checkEnd(range, header, entries)
      yield* retention.check(range.from, entries[0]?.log.blockNumber, range.to)
      return spanOf(entries, header ?? { number: range.to, hash })
    })
  }

  /** A bloom that promises a log which the answer lacks gives a backend away. */
  private checkEnd({ from }: Range, end: Header, entries: ReadonlyArray<Entry>): Read<void> {
    const { matches, selection } = this.settings
    const isShown = end.number < from || entries.at(-1)?.log.blockNumber === end.number
    if (isShown || !promisesMatch(end, selection)) return Effect.void
    return Effect.gen(this, function* () {
      if (!(yield* this.node.blocks.read(end, selection)).some(({ log }) => matches(log))) return
      return yield* new Lag({ method: "eth_getLogs", message: `a range lacks the logs of block ${end.number}` })
    }).pipe(Effect.tapError((error) => (error._tag === "Lag" ? this.node.horizons.distrust(from) : Effect.void)))
  }

  /** Whether a smaller request may be served where this one failed. */
  private adapts(range: Range, error: ProviderError | Lag): Effect.Effect<boolean> {
    const longest = this.parts.reduce((one, other) => (longestList(other) > longestList(one) ? other : one))
    return Effect.map(this.node.getLogs.learnsLimit(error, longest, range.from), (hasLearnt) => {
      if (hasLearnt) return true
      if (range.from === range.to || !mayBeTooMuch(error)) return false
      this.settings.size.onRefused(lengthOf(range), hintOf(error))
      return true
    })
  }
}
