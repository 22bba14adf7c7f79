import { Effect, Either, Option } from "effect"
import type { Codec } from "../codec.js"
import { isTooManyValues, isUnexplained, MostBytes } from "../logRefusals.js"
import * as results from "../results.js"
import type { Provider, ProviderError } from "../service.js"
import { type Answer, type Entry, type Sizes, tidy } from "./completeness.js"
import { hexOf } from "./header.js"
import { isLasting, Lag, parse, type Read, request } from "./request.js"
import { firstValues, longestList, type Selection, wireFilter } from "./selection.js"

const method = "eth_getLogs"

export const entries: Codec<ReadonlyArray<Entry>> = (input) =>
  results.logs(input).map((log, at) => ({ log, data: (input as ReadonlyArray<unknown>)[at] }))

/** How often null must come in a row before it is judged. Another backend may give a list. */
const nullsForEmpty = 3

/** Some 13,000 logs. A larger answer is dropped unread, and its range is split. */
const mostBytesOfRange = 8 << 20

/** A shorter list is not suspected of being too long. */
const shortestLimit = 5

/** Single requests of `eth_getLogs`, and what they have shown of the node's limits. */
export class GetLogs implements Sizes {
  largest = 0
  readonly caps = new Set<number>()
  /** The most addresses, or topics of one position, in a filter. It starts at geth's limit. */
  mostValues = 1000
  private hasSentEmptyList = false

  constructor(private readonly provider: Provider) {}

  byHash(selection: Selection, blockHash: string): Read<Answer> {
    return Effect.flatMap(this.send(selection, { blockHash }), (data) => this.answerOf(data ?? []))
  }

  /** Null counts as no logs. That is for those who check an empty answer by other means. */
  byNumber(selection: Selection, number: bigint): Read<Answer> {
    return Effect.flatMap(this.sendRange(selection, number, number), (data) => this.answerOf(data ?? []))
  }

  inRange(selection: Selection, from: bigint, to: bigint): Read<Answer> {
    return Effect.gen(this, function* () {
      // Some nodes write an empty list as null, and some gateways a failure.
      for (let nulls = 0; nulls < nullsForEmpty; nulls++) {
        const data = yield* this.sendRange(selection, from, to)
        if (data !== null) return yield* this.answerOf(data)
      }
      if (!this.hasSentEmptyList) return { entries: [], sent: 0 }
      return yield* new Lag({ method, message: `null came in place of the logs of blocks ${from} to ${to}` })
    })
  }

  /** Whether a refusal was about the length of the filter's lists. If so, `mostValues` is now below that length. */
  learnsLimit(error: ProviderError | Lag, selection: Selection, block: bigint): Effect.Effect<boolean> {
    return Effect.gen(this, function* () {
      const length = longestList(selection)
      if (length < 2) return false
      if (!isTooManyValues(error)) {
        if (length <= shortestLimit || !isUnexplained(error)) return false
        const whole = yield* Effect.either(this.sendRange(selection, block, block))
        if (!Option.exists(Either.getLeft(whole), isLasting)) return false
        if (Either.isLeft(yield* Effect.either(this.sendRange(firstValues(selection), block, block)))) return false
      }
      this.mostValues = Math.min(this.mostValues, Math.ceil(length / 2))
      return true
    })
  }

  private sendRange(selection: Selection, from: bigint, to: bigint): Read<unknown> {
    const limit = from < to && { [MostBytes]: mostBytesOfRange }
    return this.send(selection, { fromBlock: hexOf(from), toBlock: hexOf(to), ...limit })
  }

  private send(selection: Selection, blocks: object): Read<unknown> {
    return Effect.tap(request(this.provider, method, [{ ...wireFilter(selection), ...blocks }]), (data) =>
      Effect.sync(() => {
        this.hasSentEmptyList ||= Array.isArray(data) && data.length === 0
      })
    )
  }

  private answerOf(data: unknown): Effect.Effect<Answer, ProviderError> {
    return Effect.map(parse(method, entries, data), (sent) => {
      const answer = { entries: tidy(sent), sent: sent.length }
      this.largest = Math.max(this.largest, answer.entries.length)
      return answer
    })
  }
}
