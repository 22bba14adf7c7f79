// The fees of each version of a send.
import type { Entry } from "@effect-web3/journal"
import { Fees, type Params } from "@effect-web3/transaction"
import { BigInt as Big, Option } from "effect"
import { versionsFor } from "../entry.js"
import type { Purpose, Terms } from "./state.js"

/** Without a `feeCap`, fees may rise to this many times the first. */
export const feeRange = 10n

const plainTransfer = 21_000n
const leastSpread = 256n
const widestSpread = 65_536n
const roomyGasLimit = 1n << 23n

/**
 * Signing is deterministic, so two processes that make an equal payment at one nonce would sign the same bytes, and
 * both take the one transaction for theirs. This varies a field that neither makes it outbid the other nor raises
 * what a plain transfer must be able to afford. `random` is from 0 to 1.
 */
export const vary = (terms: Terms, params: Params, random: number): Terms => {
  if (params.nonce !== undefined) return terms
  const { fees, gasLimit } = terms
  const within = (spread: bigint): bigint => BigInt(Math.floor(random * Number(spread)))
  if ("maxFeePerGas" in fees && params.maxPriorityFeePerGas === undefined) {
    const tip = fees.maxPriorityFeePerGas
    const spread = Big.min(widestSpread, (fees.maxFeePerGas - tip) / 1024n)
    if (spread >= leastSpread) return { gasLimit, fees: { ...fees, maxPriorityFeePerGas: tip + within(spread) } }
  }
  const hasMargin =
    params.gasLimit === undefined &&
    params.costCap === undefined &&
    gasLimit > plainTransfer &&
    gasLimit < roomyGasLimit
  return hasMargin ? { fees, gasLimit: gasLimit + within(1024n) } : { ...terms, isPredictable: true }
}

const tipOf = (fees: Fees.Fees): bigint => ("gasPrice" in fees ? fees.gasPrice : fees.maxPriorityFeePerGas)

/** Each fee at its highest, or lowest, among these, in the style of the last. */
const extreme = (pick: (a: bigint, b: bigint) => bigint, all: ReadonlyArray<Fees.Fees>): Fees.Fees => {
  const ceiling = all.map(Fees.ceiling).reduce((a, b) => pick(a, b))
  if ("gasPrice" in all.at(-1)!) return { gasPrice: ceiling }
  return { maxFeePerGas: ceiling, maxPriorityFeePerGas: all.map(tipOf).reduce((a, b) => pick(a, b)) }
}

/** What a replacement has to outbid, since any version may be the one in a pool. */
export const highest = (versions: Entry["versions"]): Fees.Fees =>
  extreme(
    Big.max,
    versions.map(({ fees }) => fees)
  )

/** Whether a caller names a fee above all that the send has been signed with. */
export const asksForMore = ({ versions }: Entry, params: Params): boolean => {
  if (versions.length === 0) return false
  const fees = highest(versions)
  const ceiling = params.gasPrice ?? params.maxFeePerGas ?? 0n
  const tip = Big.min(params.maxPriorityFeePerGas ?? 0n, params.maxFeePerGas ?? params.maxPriorityFeePerGas ?? 0n)
  return ceiling > Fees.ceiling(fees) || tip > tipOf(fees)
}

/** The fees that a later caller has named. What they leave open is raised enough for a pool to take the replacement. */
export const namedFees = (entry: Entry, params: Params, market: Fees.Market): Fees.Fees => {
  const raised = Option.getOrThrow(Fees.bump(highest(entry.versions), market, undefined))
  const { gasPrice, maxPriorityFeePerGas: tip = gasPrice ?? tipOf(raised) } = params
  if (gasPrice !== undefined && entry.content.authorizationList === undefined) return { gasPrice }
  const maxFeePerGas =
    params.maxFeePerGas ?? gasPrice ?? Big.max(Fees.ceiling(raised), 2n * (market.baseFee ?? 0n) + tip)
  return { maxFeePerGas, maxPriorityFeePerGas: Big.min(tip, maxFeePerGas) }
}

/** The fees of the next version. `None` when they may not rise. */
export const nextFees = (entry: Entry, purpose: Purpose, market: Fees.Market): Option.Option<Fees.Fees> => {
  const alike = versionsFor(entry, purpose)
  // The caller's own fees are never raised.
  if (purpose === "send") return Fees.bump(highest(entry.versions), market, entry.feeCap ?? 0n)
  if (alike[0] !== undefined) {
    const cap = entry.feeCap ?? feeRange * Fees.ceiling(alike[0].fees)
    return Fees.bump(highest(purpose === "cancel" ? entry.versions : alike), market, cap)
  }
  // A cancellation has to outbid what it cancels, whatever the cap.
  if (purpose === "cancel") return Fees.bump(highest(entry.versions), market, undefined)
  // An unblocking one must not: then a pool takes it only if that pool does not hold the send.
  return Option.some(extreme(Big.min, [Fees.first({}, market), entry.versions[0]!.fees]))
}
