import { Predicate } from "effect"
import type { ProviderError } from "./service.js"
import { isUsualCap } from "./stream/completeness.js"

const firstSize = 128
export const wantedLogs = 2000
const shareOfCap = 0.75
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
  /** The size of the last answer, if it had to be checked for a cap. */
  private suspect: number | undefined
  /** A size that had to be checked twice in a row. */
  private avoided: number | undefined

  constructor(public most: number) {}

  limitTo(most: number): void {
    this.most = Math.min(this.most, most)
  }

  /** For a filter of quite another density. Only the node's stated limit is kept. */
  restart(): void {
    this.wanted = firstSize
    this.ceiling = Infinity
  }

  get blocks(): number {
    return Math.max(Math.floor(Math.min(this.wanted, this.ceiling, this.most)), 1)
  }

  /** `caps` are the sizes at which the node cuts answers, and `isSuspect` says that this one may have been cut. */
  onServed(blocks: number, logs: number, caps: Iterable<number>, isSuspect = false): void {
    const aim = Math.min(wantedLogs, Math.min(...caps) * shareOfCap)
    this.wanted = Math.min((blocks * aim) / logs, Math.max(blocks * fastestGrowth, this.wanted))
    this.onSuccess()
    if (isSuspect && logs === this.suspect) this.avoided = logs
    if (logs > (this.avoided ?? Infinity) && !isUsualCap(logs)) this.avoided = undefined
    this.suspect = isSuspect ? logs : undefined
    // In an even history every answer would have the same size, so it should not be one that needs a check.
    const expected = () => Math.round((this.blocks * logs) / blocks)
    const avoid = (size: number) => {
      this.wanted = (this.blocks * (size - 1)) / size
    }
    if (expected() > 100 && isUsualCap(expected())) avoid(expected())
    if (expected() === this.avoided) avoid(expected())
  }

  onSuccess(): void {
    if (++this.successes % successesBeforeProbing === 0) this.ceiling *= 2
  }

  /** Afterwards `blocks` is less than what was refused, whatever the hint says. */
  onRefused(blocks: number, { here = Infinity, most = Infinity }: Hint): void {
    this.successes = 0
    if (most < blocks) this.limitTo(most)
    // A limit of "1000" may mean to - from, or the number of blocks.
    else if (most === blocks) this.limitTo(most - 1)
    else this.ceiling = Math.floor(here < blocks ? here : blocks / 2)
  }
}
