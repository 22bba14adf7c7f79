// The fees of a user operation. It has only EIP-1559's style, in which equal fees stand for a gas price.
import type { Version } from "@effect-web3/journal"
import type { BlockHeader } from "@effect-web3/provider"
import { Submitter } from "@effect-web3/send"
import { Fees } from "@effect-web3/transaction"
import { BigInt as Big, Effect, Option } from "effect"
import type { Rpc } from "./entryPoint.js"
import type { Price } from "./operation.js"

export const quote: Rpc<{ readonly block: BlockHeader; readonly market: Fees.Market }> = Effect.flatMap(
  Submitter.latestBlock,
  (block) => Effect.map(Fees.market(block), (market) => ({ block, market }))
)

export const priceOf = (fees: Version["fees"]): Price =>
  "gasPrice" in fees ? { maxFeePerGas: fees.gasPrice, maxPriorityFeePerGas: fees.gasPrice } : fees

export const underCap = ({ maxFeePerGas, maxPriorityFeePerGas }: Price, cap: bigint): Price => ({
  maxFeePerGas: Big.min(maxFeePerGas, cap),
  maxPriorityFeePerGas: Big.min(maxPriorityFeePerGas, cap)
})

/**
 * A price that replaces this one, and meets the market and what a bundler has `demanded`. `undefined` when the cap
 * leaves no room for that. A refusal that names no fee is answered with half as much again.
 */
export const raised = (
  price: Price,
  market: Fees.Market,
  cap: bigint | undefined,
  demanded?: Partial<Price>
): Price | undefined => {
  const isVague = demanded !== undefined && Object.keys(demanded).length === 0
  const least = isVague
    ? { maxPriorityFeePerGas: (price.maxPriorityFeePerGas * 3n) / 2n + price.maxFeePerGas / 8n }
    : demanded
  const tip = Big.max(market.tip, least?.maxPriorityFeePerGas ?? 0n)
  const bumped = Option.getOrUndefined(Option.map(Fees.bump(price, { ...market, tip }, cap), priceOf))
  if (bumped === undefined) return undefined
  const maxFeePerGas = Big.max(bumped.maxFeePerGas, demanded?.maxFeePerGas ?? 0n)
  const isTooDear = Big.max(maxFeePerGas, demanded?.maxPriorityFeePerGas ?? 0n) > (cap ?? maxFeePerGas)
  return isTooDear ? undefined : { ...bumped, maxFeePerGas }
}
