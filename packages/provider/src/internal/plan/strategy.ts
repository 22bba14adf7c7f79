// Which lists go into the filters of history, by what each way is seen to cost in requests for a block. Pure.
import { wantedLogs } from "../rangeSize.js"

/** Those that fit in one request; all, in as many requests as it takes; or none that can grow. */
export type Listing = "Short" | "Split" | "None"

/** One read of history. */
export interface Sample {
  readonly blocks: number
  /** The logs that came, and how many of them were wanted. */
  readonly logs: number
  readonly wanted: number
  /** Whether a list grew during it. */
  readonly hasGrown: boolean
  /** The requests that a range takes with every list in its filter, and whether any list needs more than one. */
  readonly parts: number
  readonly hasLongList: boolean
  /** The most blocks that the node takes in a range. */
  readonly mostBlocks: number
}

/** A way gives place to one that is so many times cheaper. */
const margin = 2

/** When a list in the filter grows, its range is read again, and what was read ahead is dropped. */
const costOfGrowth = 4

/** A filter's values are held in memory several times over. */
const mostParts = 256

/** Ranges take some reads to grow, and the node may not let them. */
const readsOnTrial = 6

const readsAfterRegret = 64

export class Strategy {
  listing: Listing = "Short"
  /** What it cost to filter here, when that was last done. */
  private costUnlisted: number | undefined
  private readsListed = 0
  private readsUntilListing = 0

  note(sample: Sample): void {
    const isUnlisted = this.listing === "None" || (this.listing === "Short" && sample.hasLongList)
    if (isUnlisted) this.noteUnlisted(sample)
    else this.noteListed(sample)
  }

  private noteUnlisted({ blocks, hasGrown, logs, mostBlocks, parts, wanted }: Sample): void {
    // A node that serves only single blocks of this filter costs a request for each.
    this.costUnlisted = Math.max(logs / wantedLogs, blocks === 1 ? 1 : 0) / blocks
    const costListed = Math.max(parts / mostBlocks, wanted / wantedLogs / blocks) * (hasGrown ? costOfGrowth : 1)
    if (--this.readsUntilListing >= 0 || parts > mostParts || costListed * margin >= this.costUnlisted) return
    this.listing = "Split"
    this.readsListed = 0
  }

  private noteListed({ blocks, hasGrown, parts }: Sample): void {
    if (this.costUnlisted === undefined) {
      if (hasGrown) this.listing = "None"
      return
    }
    const cost = (parts / blocks) * (hasGrown ? costOfGrowth : 1)
    if (parts <= mostParts && (++this.readsListed <= readsOnTrial || cost <= this.costUnlisted * margin)) return
    this.listing = "None"
    this.readsUntilListing = readsAfterRegret
  }
}
