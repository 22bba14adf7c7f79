import { Eth, type Log, type ProviderError } from "@effect-web3/provider"
import { Effect, Either, Option } from "effect"
import type { Probe } from "./probe.js"

/** How many blocks one `eth_getLogs` may span. */
export interface RangeLimit {
  /** The widest that was served. */
  readonly served: number
  /** The narrowest that was refused. */
  readonly refused: number | null
  readonly message: string | null
}

/** How many logs one answer may hold. */
export interface ResultLimit {
  /** The most that came in one answer. */
  readonly served: number
  /** Whether that answer left logs out without saying so. */
  readonly isCutSilently: boolean
  /** What the endpoint said when it was asked for more. */
  readonly message: string | null
}

const widths = [1, 5, 10, 50, 100, 500, 1000, 2000, 5000, 10_000, 50_000, 100_000]
const mostRangeQueries = 7

/** Nobody has its key or can deploy to it, so only the width of a query can be too much. */
const silentAddress = `0x${"d0c7".repeat(10)}` as const

const last = (blocks: number, head: bigint) => ({ fromBlock: head - BigInt(blocks) + 1n, toBlock: head })

const numbersIn = (text: string): ReadonlyArray<number> =>
  (text.match(/\b\d[\d,]*\b/g) ?? []).map((digits) => Number(digits.replaceAll(",", "")))

export const rangeLimit = (head: bigint): Probe<RangeLimit> =>
  Effect.gen(function* () {
    let limit: RangeLimit = { served: 0, refused: null, message: null }
    let next: number | undefined = Math.min(Number(head) + 1, widths.at(-1)!)
    for (let queries = 0; next !== undefined && queries < mostRangeQueries; queries++) {
      const width: number = next
      const answer = yield* Effect.either(Eth.getLogs({ address: silentAddress, ...last(width, head) }))
      limit = Either.match(answer, {
        onLeft: ({ message }) => ({ ...limit, refused: width, message }),
        onRight: () => ({ ...limit, served: width })
      })
      const { message, refused, served } = limit
      const isOpen = (blocks: number) => blocks > served && blocks < (refused ?? 0)
      // A refusal often names the limit, which one more query confirms.
      const named = numbersIn(message ?? "").flatMap((blocks) => [blocks, blocks + 1, blocks + 2])
      const open = widths.filter(isOpen)
      next = named.find(isOpen) ?? open[open.length >> 1]
    }
    return limit
  })

/** Past the caps that are common, and still only some 15 MB. */
const enoughLogs = 21_000
const mostResultQueries = 4

/** Whether the blocks up to the first log, or those from the last, have more when they are asked for alone. */
const isCutShort = (logs: ReadonlyArray<Log>, range: { fromBlock: bigint; toBlock: bigint }): Probe<boolean> => {
  const [first, final] = [logs[0], logs.at(-1)]
  if (!first || !final) return Effect.succeed(false)
  // A block that fills the answer by itself would only fill the next one too.
  const step = first.blockNumber === final.blockNumber ? 1n : 0n
  const edges = [
    { fromBlock: final.blockNumber + step, toBlock: range.toBlock, anchor: final },
    { fromBlock: range.fromBlock, toBlock: first.blockNumber - step, anchor: first }
  ].filter(({ fromBlock, toBlock }) => fromBlock <= toBlock)
  return Effect.exists(edges, ({ anchor, fromBlock, toBlock }) =>
    Effect.match(Eth.getLogs({ fromBlock, toBlock }), {
      onFailure: () => false,
      onSuccess: (again) => {
        const before = logs.filter(({ blockNumber }) => blockNumber >= fromBlock && blockNumber <= toBlock)
        const isReorg = again.some(
          (log) => log.blockNumber === anchor.blockNumber && log.blockHash !== anchor.blockHash
        )
        return again.length > before.length && !isReorg
      }
    })
  )
}

/** Asks for all logs of ever more blocks, at most `widest`. */
export const resultLimit = (head: bigint, widest: number): Probe<ResultLimit> =>
  Effect.gen(function* () {
    let largest = { logs: [] as ReadonlyArray<Log>, width: 0 }
    let refusal: ProviderError | undefined
    let width = Math.min(2, widest)
    for (let queries = 0; width > largest.width && queries < mostResultQueries; queries++) {
      const answer = yield* Effect.either(Eth.getLogs(last(width, head)))
      const logs = Either.getOrUndefined(answer)
      if (logs === undefined) {
        refusal = Option.getOrUndefined(Either.getLeft(answer))
        width = (largest.width + width) >> 1
        continue
      }
      largest = { logs, width }
      if (logs.length >= enoughLogs || refusal) break
      // A few quiet blocks say little of those before them, so the growth is bounded.
      width = Math.min(widest, Math.ceil(width * Math.min(30, (1.1 * enoughLogs) / logs.length)))
    }
    const isCutSilently = yield* isCutShort(largest.logs, last(largest.width, head))
    return { served: largest.logs.length, isCutSilently, message: refusal?.message ?? null }
  })
