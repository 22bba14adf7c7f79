import { Array as Arr, BigInt as BI, Clock, Effect } from "effect"
import { isTooMuch } from "../logRefusals.js"
import { couldMatch } from "./completeness.js"
import { type Header, transactionHashes } from "./header.js"
import type { Node } from "./node.js"
import { isLasting, Lag, type Read } from "./request.js"
import { everything, only, type Selection, split } from "./selection.js"

const recheckAfterMillis = 60_000
const recheckAfterRanges = 32

/** How many blocks are looked at for a transaction, by what the node says when asked for an empty block's receipts. */
const samples = {
  served: { first: 8, last: 8 },
  unknown: { first: 32, last: 32 },
  missing: { first: 1024, last: 1024 }
}

const samplesAtOnce = 8

const numbersIn = (from: bigint, before: bigint): ReadonlyArray<bigint> =>
  from < before ? Arr.makeBy(Number(before - from), (offset) => from + BigInt(offset)) : []

/**
 * Makes sure that the node has the receipts of the blocks that one stream passes over. A node that has pruned them keeps
 * the headers, and answers that there are no logs. It prunes the oldest first, so one block vouches for all later ones.
 */
export class Retention {
  private vouched: { readonly from: bigint; readonly at: number; ranges: number } | undefined
  private sample: { readonly first: number; readonly last: number } | undefined
  private hasMissed = false

  constructor(
    private readonly node: Node,
    private readonly selection: () => Selection
  ) {}

  /** Fails unless a range that begins at `from` can be believed. `shown` is its first block with a log, if it has one. */
  check(from: bigint, shown: bigint | undefined, end: bigint): Read<void> {
    return Effect.gen(this, function* () {
      const now = yield* Clock.currentTimeMillis
      if (this.vouched && from < this.vouched.from) [this.vouched, this.sample] = [undefined, undefined]
      const { vouched } = this
      if (vouched && ++vouched.ranges < recheckAfterRanges && Math.abs(now - vouched.at) < recheckAfterMillis) return
      this.vouched = undefined
      const isServed = shown !== from && (yield* vouched ? this.probeAll([from]) : this.search(from, shown, end))
      if (isServed || vouched || shown !== undefined) this.vouched = { from: vouched?.from ?? from, at: now, ranges: 0 }
      if (this.hasMissed) yield* this.distrust(from, "one backend has receipts that another lacks")
    }).pipe(
      Effect.tapError((error) =>
        Effect.sync(() => {
          this.hasMissed ||= error._tag === "Lag" && error.block !== undefined
        })
      )
    )
  }

  /** This block's logs have come by other means than a range. */
  noteServed(from: bigint): Effect.Effect<void> {
    return Effect.map(Clock.currentTimeMillis, (at) => {
      this.vouched ??= { from, at, ranges: 0 }
    })
  }

  /** Whether the node serves receipts after this block, while it has served none before it. */
  looksPruned(block: bigint): Effect.Effect<boolean> {
    const { blocks, chain, getLogs } = this.node
    return Effect.gen(this, function* () {
      if ((this.vouched && this.vouched.from <= block) || block >= chain.head.number) return false
      const hasNewest = yield* blocks.hasReceipts(chain.head)
      if (hasNewest !== undefined) return hasNewest
      const part = split(this.selection(), getLogs.mostValues)[0]!
      const later = yield* getLogs.inRange(part, block + 1n, BI.min(block + 1000n, chain.head.number))
      return later.entries.length > 0
    }).pipe(Effect.catchAll((error) => Effect.succeed(isTooMuch(error))))
  }

  private search(from: bigint, shown: bigint | undefined, end: bigint): Read<boolean> {
    return Effect.gen(this, function* () {
      const before = shown ?? end + 1n
      let next = from
      if (!this.sample) {
        next = BI.min(from + BigInt(samples.served.first), before)
        for (const number of numbersIn(from, next)) if (yield* this.probeAll([number])) return true
        const hasReceipts =
          next === shown || (yield* this.node.blocks.hasReceipts(yield* this.node.chain.at(next - 1n)))
        const sample = hasReceipts === undefined ? samples.unknown : hasReceipts ? samples.served : samples.missing
        const upTo = BI.min(from + BigInt(sample.first), before)
        if (yield* this.probeAll(numbersIn(next, upTo))) return true
        this.sample = sample
        next = upTo
      }
      // If it is pruned, that ends just before the first log.
      const last = shown === undefined && this.sample !== samples.missing ? 1 : this.sample.last
      return yield* this.probeAll(numbersIn(BI.max(before - BigInt(last), next), before))
    })
  }

  /** Whether one of these blocks has receipts. It fails at one that should have, and has none. */
  private probeAll(numbers: ReadonlyArray<bigint>): Read<boolean> {
    return Effect.gen(this, function* () {
      for (const some of Arr.chunksOf(numbers, samplesAtOnce)) {
        const headers = yield* Effect.forEach(some, (number) => this.node.chain.at(number), { concurrency: 4 })
        for (const [at, header] of headers.entries()) {
          if (header.number === some[at] && (yield* this.probe(header))) return true
        }
      }
      return false
    })
  }

  private probe(header: Header): Read<boolean> {
    const { blocks, chain, getLogs } = this.node
    return Effect.gen(this, function* () {
      if (transactionHashes(header).length === 0) return false
      // Even a block without logs has receipts to show.
      const hasLogs = couldMatch(header, everything, chain.hasBlooms)
      if (!hasLogs) {
        const hasReceipts = yield* blocks.hasReceipts(header)
        if (hasReceipts !== false) return hasReceipts === true
        const message = `the receipts of block ${header.number} are missing`
        return yield* new Lag({ method: "eth_getBlockReceipts", message, block: header.number })
      }
      const direct = yield* Effect.catchIf(getLogs.byNumber(everything, header.number), isLasting, () =>
        Effect.succeed(undefined)
      )
      if (direct?.entries.length) return true
      const [known] = yield* blocks.all(header)
      // A node may keep receipts for longer than its index of logs.
      if (known && (yield* getLogs.byNumber(only(known.log), header.number)).entries.length === 0) {
        yield* this.distrust(header.number, `eth_getLogs lacks the logs of block ${header.number}`)
      }
      return true
    })
  }

  private distrust(from: bigint, message: string): Read<never> {
    this.hasMissed = false
    return Effect.andThen(this.node.horizons.distrust(from), Effect.fail(new Lag({ method: "eth_getLogs", message })))
  }
}
