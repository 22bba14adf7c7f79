import { type Block, Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { BigInt as Big, Effect, Option } from "effect"
import type { Params } from "./internal/model.js"

/** Wei per gas, in one of the two styles. */
export type Fees =
  { readonly gasPrice: bigint } | { readonly maxFeePerGas: bigint; readonly maxPriorityFeePerGas: bigint }

/** What gas costs now. A chain without EIP-1559 has no base fee, and its tip is the whole price. */
export interface Market {
  readonly baseFee: bigint | undefined
  readonly tip: bigint
}

// Besu's default for the least price that it pools. Its suggested tip ignores that price, and its eth_gasPrice does not.
const negligibleBaseFee = 1000n

/** The market at this block. */
export const market = (
  block: Pick<Block, "baseFeePerGas">
): Effect.Effect<Market, ProviderError, Provider.Provider> => {
  // One that cannot be read is kept as it was sent. The node's gas price then does for it.
  const baseFee = typeof block.baseFeePerGas === "bigint" ? block.baseFeePerGas : undefined
  const fromGasPrice = Effect.map(Eth.gasPrice, (price) => Big.max(price - (baseFee ?? 0n), 0n))
  const tip =
    baseFee === undefined
      ? fromGasPrice
      : Effect.matchEffect(Eth.maxPriorityFeePerGas, {
          onFailure: (error) => (isOutage(error) ? Effect.fail(error) : fromGasPrice),
          onSuccess: (tip) =>
            tip === 0n && baseFee < negligibleBaseFee
              ? Effect.catchAll(fromGasPrice, (error) => (isOutage(error) ? Effect.fail(error) : Effect.succeed(0n)))
              : Effect.succeed(tip)
        })
  return Effect.map(tip, (tip) => ({ baseFee, tip }))
}

/** Any other failure is the method's own: a node lacks it, answers `null`, or a gateway turns it away. */
const isOutage = (error: ProviderError): boolean => error._tag === "TransportError" && error.isTransient

/** The most that these fees pay per gas. */
export const ceiling = (fees: Fees): bigint => ("gasPrice" in fees ? fees.gasPrice : fees.maxFeePerGas)

/** Whether the caller chose any fee. A replacement has to raise all of them, so then none is raised. */
export const areChosen = (params: Params): boolean =>
  (params.gasPrice ?? params.maxFeePerGas ?? params.maxPriorityFeePerGas) !== undefined

// Twice the base fee outlasts five full blocks, and what is not needed is not paid.
const ceilingFor = (market: Market, tip: bigint): bigint => 2n * (market.baseFee ?? 0n) + tip

const dynamic = (maxFeePerGas: bigint, tip: bigint): Fees => ({
  maxFeePerGas,
  maxPriorityFeePerGas: Big.min(tip, maxFeePerGas)
})

/** The fees of a first broadcast: the caller's, and the market's for the rest. */
export const first = (params: Params, market: Market): Fees => {
  if (params.gasPrice !== undefined) return { gasPrice: params.gasPrice }
  const capped = (fee: bigint): bigint => Big.min(fee, params.feeCap ?? fee)
  if (market.baseFee === undefined && !areChosen(params) && params.authorizationList === undefined) {
    return { gasPrice: capped(market.tip) }
  }
  const tip = params.maxPriorityFeePerGas ?? market.tip
  return dynamic(
    params.maxFeePerGas ?? Big.max(capped(ceilingFor(market, tip)), params.maxPriorityFeePerGas ?? 0n),
    tip
  )
}

// geth wants each fee a tenth higher, and higher even than zero.
const outbid = (fee: bigint): bigint => fee + fee / 10n + 1n

/** Fees that replace these in a pool and meet the market, as far as the cap lets them. `None` when it leaves no room. */
export const bump = (fees: Fees, market: Market, cap: bigint | undefined): Option.Option<Fees> => {
  const least = outbid(ceiling(fees))
  if (cap !== undefined && least > cap) return Option.none()
  const raised = (wanted: bigint): bigint => Big.max(least, Big.min(wanted, cap ?? wanted))
  if ("gasPrice" in fees) return Option.some({ gasPrice: raised((market.baseFee ?? 0n) + market.tip) })
  const tip = Big.max(outbid(fees.maxPriorityFeePerGas), market.tip)
  return Option.some(dynamic(raised(ceilingFor(market, tip)), tip))
}

const plainTransfer = 21_000n
// EIP-7825 refuses a transaction with more gas than this.
const transactionLimit = 1n << 24n

/** The gas limit for an estimate. State moves between the estimate and the block, so code gets a margin. */
export const gasLimit = (estimate: bigint, blockLimit: bigint, margin = 0.2): bigint => {
  if (estimate === plainTransfer) return estimate
  const limit = estimate <= transactionLimit ? Big.min(blockLimit, transactionLimit) : blockLimit
  return Big.max(estimate, Big.min(estimate + (estimate * BigInt(Math.round(margin * 1e6))) / 1_000_000n, limit))
}
