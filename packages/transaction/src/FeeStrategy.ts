// How much a first broadcast offers.
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { BigInt as Big, Effect, Either } from "effect"
import { InvalidRequest } from "./Errors.js"
import * as Fees from "./Fees.js"
import { check } from "./internal/check.js"
import type { Params } from "./internal/model.js"

type FeeStrategy = NonNullable<Params["feeStrategy"]>
type Named = Extract<FeeStrategy, string>

/** The percentile of recent blocks' tips, and the room for the base fee in halves of it. */
const strategies: Record<Named, { readonly percentile: number; readonly halves: bigint }> = {
  economy: { percentile: 10, halves: 3n },
  standard: { percentile: 50, halves: 4n },
  urgent: { percentile: 90, halves: 6n }
}

const recentBlocks = 20

/** The median, over recent blocks with transactions, of a strategy's percentile. `undefined` when the node cannot tell. */
export const recentTip = (name: Named): Effect.Effect<bigint | undefined, ProviderError, Provider.Provider> =>
  Eth.feeHistory(recentBlocks, "latest", [strategies[name].percentile]).pipe(
    Effect.map(({ reward = [], gasUsedRatio }) => {
      const tips = reward.flatMap(([tip], index) => (tip && gasUsedRatio[index] !== 0 ? [tip] : [])).sort(Big.Order)
      return tips[tips.length >> 1]
    }),
    Effect.catchIf(
      (error) => error._tag !== "TransportError",
      () => Effect.succeed(undefined)
    )
  )

const capped = (fees: Fees.Fees, cap: bigint | undefined): Fees.Fees => {
  const most = Big.min(Fees.ceiling(fees), cap ?? Fees.ceiling(fees))
  return "gasPrice" in fees
    ? { gasPrice: most }
    : { maxFeePerGas: most, maxPriorityFeePerGas: Big.min(fees.maxPriorityFeePerGas, most) }
}

/** The fees of a named strategy. `tip` is its `recentTip`. */
export const named = (name: Named, params: Params, market: Fees.Market, tip: bigint | undefined): Fees.Fees => {
  const offered = name === "urgent" ? Big.max(tip ?? 2n * market.tip, market.tip) : (tip ?? market.tip)
  // `Fees.first` leaves room for twice the base fee.
  const baseFee = market.baseFee && (market.baseFee * strategies[name].halves) / 4n
  return Fees.first(params, { baseFee, tip: offered })
}

const invalid = (problem: string): Effect.Effect<never, InvalidRequest> =>
  Effect.fail(new InvalidRequest({ field: "feeStrategy", problem }))

/** The fees of the caller's own function, checked, and held to `feeCap`. */
export const custom = (
  strategy: Exclude<FeeStrategy, string>,
  params: Params,
  market: Fees.Market
): Effect.Effect<Fees.Fees, InvalidRequest, Provider.Provider> =>
  Effect.suspend(() => {
    const result = strategy(market)
    return Effect.isEffect(result) ? result : Effect.succeed(result)
  }).pipe(
    Effect.catchAll((error) => invalid(`It failed: ${error instanceof Error ? error.message : String(error)}`)),
    Effect.flatMap((given) => {
      const { gasPrice, maxFeePerGas, maxPriorityFeePerGas }: Params = given ?? {}
      const checked = check({
        gasPrice,
        maxFeePerGas,
        maxPriorityFeePerGas,
        authorizationList: params.authorizationList
      })
      return Either.match(checked, {
        onLeft: ({ message }) => invalid(message),
        onRight: (fees) =>
          Fees.areChosen(fees)
            ? Effect.succeed(capped(Fees.first(fees, market), params.feeCap))
            : invalid("Expected a gasPrice, or maxFeePerGas and maxPriorityFeePerGas")
      })
    })
  )
