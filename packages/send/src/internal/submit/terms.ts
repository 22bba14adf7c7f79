// The gas limit and the fees of a first broadcast.
import type { Provider, ProviderError } from "@effect-web3/provider"
import { FeeStrategy, Fees, InvalidRequest, type Params, Rollup } from "@effect-web3/transaction"
import { BigInt as Big, Effect } from "effect"
import type { Runtime } from "../runtime.js"
import { feeRange } from "../transaction/fees.js"
import type { Quote } from "../transaction/node.js"
import type { Terms } from "../transaction/state.js"

type Priced<A> = Effect.Effect<A, InvalidRequest | ProviderError, Provider.Provider>

/** The fees of a first broadcast. `share` lets sends ask the node once for all of them. */
export const firstFees = (
  params: Params,
  market: Fees.Market,
  share: Runtime["share"] = (_, question) => Effect.exit(question)
): Priced<Fees.Fees> => {
  const { feeStrategy } = params
  if (feeStrategy === undefined || Fees.areChosen(params)) return Effect.succeed(Fees.first(params, market))
  if (typeof feeStrategy === "function") return FeeStrategy.custom(feeStrategy, params, market)
  return Effect.map(Effect.flatten(share(feeStrategy, FeeStrategy.recentTip(feeStrategy))), (tip) =>
    FeeStrategy.named(feeStrategy, params, market, tip)
  )
}

/** The parameters with `costCap` as a `feeCap`: what it leaves for each unit of gas, after a rollup's own fees. */
export const underCostCap = (
  params: Params,
  gasLimit: bigint
): Effect.Effect<Params, ProviderError, Provider.Provider> => {
  const { costCap, feeCap } = params
  if (costCap === undefined) return Effect.succeed(params)
  return Effect.map(Rollup.fee(params, gasLimit), (beside) => {
    const perGas = Big.max(costCap - beside, 0n) / Big.max(gasLimit, 1n)
    return { ...params, feeCap: Big.min(perGas, feeCap ?? perGas) }
  })
}

export const overCostCap = ({ costCap, feeCap }: Params, needed: bigint): InvalidRequest =>
  new InvalidRequest({
    field: "costCap",
    problem: `${costCap} wei leaves ${feeCap} for each unit of gas, and the transaction needs ${needed}`
  })

/** Its terms, and the most that its fees may be raised to. That is absent when the caller chose them. */
export const termsFor: (
  runtime: Runtime,
  given: Params,
  estimate: bigint,
  quote: Quote
) => Priced<Terms & { readonly feeCap: bigint | undefined }> = Effect.fnUntraced(function* (
  runtime,
  given,
  estimate,
  { block, market }
) {
  // A field of a block that cannot be read is kept as it was sent.
  const blockLimit = typeof block.gasLimit === "bigint" ? block.gasLimit : 2n * estimate
  const gasLimit = given.gasLimit ?? Fees.gasLimit(estimate, blockLimit, given.gasMargin)
  const params = yield* underCostCap(given, gasLimit)
  const fees = yield* firstFees(params, market, runtime.share)
  const areChosen = Fees.areChosen(params)
  const needed = areChosen ? Fees.ceiling(fees) : (market.baseFee ?? market.tip)
  // Below a `feeCap` alone a send waits for the price to fall.
  if (params.costCap !== undefined && params.feeCap !== given.feeCap && needed > params.feeCap!) {
    return yield* overCostCap(params, needed)
  }
  return { gasLimit, fees, feeCap: areChosen ? undefined : (params.feeCap ?? feeRange * Fees.ceiling(fees)) }
})
