import { BigInt as BI, Clock, Effect } from "effect"
import type { Chain } from "./chain.js"
import type { Header } from "./header.js"
import { SharedReads } from "./sharedReads.js"

/** Where the recent past ends, as block numbers. */
export interface Horizon {
  /** Blocks up to this one are not expected to be reorganised. */
  readonly final: bigint
  /** Every backend is taken to have the same blocks up to this one. */
  readonly agreed: bigint
  /** From this block on, a backend has lately been seen to lack what it should have. */
  readonly doubted: bigint | undefined
}

export const leastDepth = 64

const recentSeconds = 600
const mostDepthByTime = 4096
const mostDepth = 8192
const mostLagInBlocks = 512
const doubtMillis = 600_000

interface Depths {
  readonly measuredAt: bigint
  /** The blocks of the last ten minutes, or somewhat more. */
  readonly byTime: number
  readonly byFinality: number
}

/** Measures how fast the chain goes and how far its finality trails, so that the defaults suit any chain. */
export class Horizons {
  private depths: Depths | undefined
  private readonly measuring = new SharedReads<"depths", Depths, never>(0)
  private doubt: { readonly from: bigint; readonly since: number } | undefined

  constructor(private readonly chain: Chain) {}

  /** The horizon as it matters to a read that ends at this block. One far in the past costs no request. */
  upTo(last: bigint): Effect.Effect<Horizon> {
    return Effect.flatMap(Clock.currentTimeMillis, (now) => {
      const { head, laggard } = this.chain
      if (laggard !== undefined) this.doubtFrom(laggard + 1n, now)
      this.chain.laggard = undefined
      if (this.doubt && Math.abs(now - this.doubt.since) > doubtMillis) this.doubt = undefined
      const doubted = this.doubt?.from
      const horizonOf = ({ byFinality, byTime }: Omit<Depths, "measuredAt">): Horizon => {
        // A fifth of the recent past is two minutes.
        const lag = Math.min(Math.max(Math.ceil(byTime / 5), leastDepth), mostLagInBlocks)
        const agreed = BI.min(head.number - BigInt(lag), (doubted ?? head.number) - 1n)
        return { final: head.number - BigInt(Math.max(byTime, byFinality)), agreed, doubted }
      }
      const assumed = (depth: number) => Effect.succeed(horizonOf({ byTime: depth, byFinality: 0 }))
      if (head.number < leastDepth) return assumed(leastDepth)
      if (head.number - last >= mostDepth) return assumed(mostDepth)
      const { depths } = this
      return depths && Math.abs(Number(head.number - depths.measuredAt)) < Math.max(depths.byTime / 4, leastDepth)
        ? Effect.succeed(horizonOf(depths))
        : Effect.map(this.measuring.get("depths", this.measure(head)), horizonOf)
    })
  }

  /** For a while, nothing from this block on is taken on a backend's word. */
  distrust(from: bigint): Effect.Effect<void> {
    return Effect.map(Clock.currentTimeMillis, (now) => this.doubtFrom(from, now))
  }

  private doubtFrom(from: bigint, since: number): void {
    this.doubt = { from: BI.min(from, this.doubt?.from ?? from), since }
  }

  private measure(head: Header): Effect.Effect<Depths> {
    return Effect.gen(this, function* () {
      let byTime = leastDepth
      while (byTime < mostDepthByTime && byTime <= head.number) {
        // A block that cannot be had tells nothing, and too deep a horizon is only slower.
        const age = yield* Effect.match(this.chain.at(head.number - BigInt(byTime)), {
          onSuccess: ({ timestamp }) => Math.max(Number(head.timestamp - timestamp), 0),
          onFailure: () => 0
        })
        if (age >= recentSeconds) break
        byTime = Math.min(Math.ceil((1.1 * byTime * recentSeconds) / age), mostDepthByTime)
      }
      // Some chains have no such tag, and on some it stays at the first block.
      const byFinality = yield* Effect.match(this.chain.tagged("finalized"), {
        onSuccess: ({ number }) => (number === 0n ? 0 : Math.min(Number(head.number - number), mostDepth)),
        onFailure: () => 0
      })
      this.depths = { measuredAt: head.number, byTime, byFinality }
      return this.depths
    })
  }
}
