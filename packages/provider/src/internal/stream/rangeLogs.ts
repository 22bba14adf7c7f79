import { InvalidResponse } from "@effect-web3/jsonrpc"
import { Effect } from "effect"
import { isNullRound } from "../logRefusals.js"
import type { BlockLogReader } from "./blockLogs.js"
import type { Chain } from "./chain.js"
import { type Answer, type Entry, isOfBlock, looksCapped, mayBeCut } from "./completeness.js"
import type { GetLogs } from "./getLogs.js"
import { Lag, type Read } from "./request.js"
import type { Selection } from "./selection.js"

const method = "eth_getLogs"

/** One request for a range, and what came. */
export interface RangeAnswer extends Answer {
  readonly selection: Selection
  readonly from: bigint
  readonly to: bigint
}

export interface Uncut {
  readonly entries: ReadonlyArray<Entry>
  /** False if it was put together from answers that share no block, and so may be of different forks. */
  readonly isOneChain: boolean
}

/** Reads the logs of a range past any cap on their number. Whether the node had all its blocks is the caller's question. */
export class RangeLogReader {
  constructor(
    private readonly chain: Chain,
    private readonly getLogs: GetLogs,
    private readonly blocks: BlockLogReader
  ) {}

  /** With `isOverlap`, block `from` has been read before, and need not be whole. */
  read(selection: Selection, from: bigint, to: bigint, isOverlap = false): Read<Uncut> {
    return Effect.flatMap(this.ask(selection, from, to), (answer) => this.complete(answer, isOverlap))
  }

  ask(selection: Selection, from: bigint, to: bigint): Read<RangeAnswer> {
    const isWithin = ({ log }: Entry) => log.blockNumber >= from && log.blockNumber <= to
    return this.getLogs.inRange(selection, from, to).pipe(
      // A node may refuse a range that begins or ends at a number with no block.
      Effect.catchIf(isNullRound, (error) =>
        Effect.gen(this, function* () {
          const last = (yield* this.chain.at(to)).number
          if (last < from) return { entries: [], sent: 0 }
          if (last < to) return yield* this.ask(selection, from, last)
          if ((yield* this.chain.at(from)).number < from) return yield* this.ask(selection, from + 1n, to)
          return yield* Effect.fail(error)
        })
      ),
      Effect.filterOrFail(
        ({ entries }) => entries.length === 0 || (isWithin(entries[0]!) && isWithin(entries.at(-1)!)),
        () => new InvalidResponse({ method, detail: `logs not of blocks ${from} to ${to}` })
      ),
      Effect.map(({ entries, sent }) => ({ entries, sent, selection, from, to }))
    )
  }

  /** Asks again for what a cap may have cut off. */
  complete(answer: RangeAnswer, isOverlap = false): Read<Uncut> {
    const { entries, from, selection, to } = answer
    if (!mayBeCut(answer, this.getLogs)) return Effect.succeed({ entries, isOneChain: true })
    return Effect.gen(this, function* () {
      const [first, last] = [entries[0]!.log.blockNumber, entries.at(-1)!.log.blockNumber]
      // Most nodes keep the oldest logs. A few keep the newest, which is looked into where the size is a usual cap.
      const isStartKnown = isOverlap && first === from
      const checksStart = !isStartKnown && looksCapped(answer, this.getLogs)
      let whole: Uncut
      if (first === last) {
        const none: Uncut = { entries: [], isOneChain: true }
        const before = checksStart && from < first ? yield* this.read(selection, from, first - 1n) : none
        const block = isStartKnown ? entries : yield* this.completeBlock(answer, first)
        const rest = last < to ? yield* this.read(selection, last + 1n, to) : none
        const isOneChain = before.entries.length + rest.entries.length === 0
        whole = { entries: [...before.entries, ...block, ...rest.entries], isOneChain }
      } else {
        const start = checksStart ? yield* this.readAgain(answer, from, first, entries[0]!) : undefined
        const rest = yield* this.readAgain(answer, last, to, entries.at(-1)!)
        const kept = entries.filter(({ log }) => log.blockNumber < last && (!start || log.blockNumber > first))
        const isOneChain = rest.isOneChain && (start?.isOneChain ?? true)
        whole = { entries: [...(start?.entries ?? []), ...kept, ...rest.entries], isOneChain }
      }
      if (whole.entries.length > entries.length) this.getLogs.caps.add(answer.sent)
      return whole
    })
  }

  /** The second answer must show the block that it shares with the first. */
  private readAgain({ selection }: RangeAnswer, from: bigint, to: bigint, { log }: Entry): Read<Uncut> {
    return Effect.filterOrFail(
      this.read(selection, from, to),
      ({ entries }) => entries.some((entry) => isOfBlock(entry, { number: log.blockNumber, hash: log.blockHash })),
      () => new Lag({ method, message: `two answers differ about block ${log.blockNumber}` })
    )
  }

  private completeBlock(answer: RangeAnswer, number: bigint): Read<ReadonlyArray<Entry>> {
    return Effect.flatMap(this.chain.at(number), (header) =>
      answer.entries.every((entry) => isOfBlock(entry, header))
        ? this.blocks.complete(header, answer.selection, answer)
        : Effect.fail(new Lag({ method, message: `logs of another block came for block ${number}` }))
    )
  }
}
