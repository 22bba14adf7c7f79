import { Predicate } from "effect"
import type { ProviderError } from "../Provider.js"

const firstSize = 128
const wantedLogs = 2000
const fastestGrowth = 4
const successesBeforeProbing = 24

const suggestedRange = /\[(0x[0-9a-f]+), ?(0x[0-9a-f]+)\]|range (\d+)-(\d+)/i
const statedLimit =
  /(?:max(?:imum)?(?: allowed)?(?: block)? range(?: is| of)?:?|maximum is set to|max is) (\d[\d,]*k?)(?! ?(?:results|logs|\d|,\d))|(\d[\d,]*k?)[ -](?:blocks?|range)\b/i

export interface Hint {
  /** A number of blocks that would work at this place. */
  readonly here?: number
  /** The most blocks that are ever allowed. */
  readonly most?: number
}

/** What a refusal says about the range that would be served. */
export const hintOf = (error: ProviderError): Hint => {
  // A number in any other refusal is no limit, and a limit is kept for good.
  if (error._tag !== "NodeError" || error.kind !== "RangeTooLarge") return {}
  const text = error.message.slice(0, 2000)
  const suggested = suggestedRange.exec(text)?.slice(1).filter(Predicate.isString)
  const [from, to] = suggested ?? (Predicate.isRecord(error.data) ? [error.data.from, error.data.to] : [])
  const here = Predicate.isObject(from) || Predicate.isObject(to) ? 0 : Number(to) - Number(from) + 1
  if (here >= 1) return { here }
  const stated = statedLimit.exec(text)?.slice(1).find(Predicate.isString)
  const most = Number(stated?.replaceAll(",", "").replace(/k/i, "000"))
  return most >= 1 ? { most } : {}
}

/** How many blocks to ask for at once: enough for about `wantedLogs`, within what the node has been seen to allow. */
export class RangeSize {
  private wanted = firstSize
  /** From a refusal that may have been about a dense stretch, so it is raised again in time. */
  private ceiling = Infinity
  private successes = 0

  constructor(private most: number) {}

  get blocks(): number {
    return Math.max(Math.floor(Math.min(this.wanted, this.ceiling, this.most)), 1)
  }

  onServed(blocks: number, logs: number): void {
    this.wanted = Math.min((blocks * wantedLogs) / logs, Math.max(blocks * fastestGrowth, this.wanted))
    if (++this.successes % successesBeforeProbing === 0) this.ceiling *= 2
  }

  /** Afterwards `blocks` is less than what was refused, whatever the hint says. */
  onRefused(blocks: number, { here = Infinity, most = Infinity }: Hint): void {
    this.successes = 0
    if (most < blocks) this.most = Math.min(this.most, most)
    // A limit of "1000" may mean to - from, or the number of blocks.
    else if (most === blocks) this.most = Math.min(this.most, most - 1)
    else this.ceiling = Math.floor(here < blocks ? here : blocks / 2)
  }
}
