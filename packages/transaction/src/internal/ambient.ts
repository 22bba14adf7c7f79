import { AmbientBlock } from "@effect-web3/provider"
import { Context } from "effect"
import type { Params } from "./model.js"

/** All but the block, which the `Eth` reads below this package obey too. */
export class CurrentParams extends Context.Reference<CurrentParams>()("@effect-web3/transaction/Params", {
  defaultValue: (): Params => ({})
}) {}

/** What `withParam` has set in a context. */
export const paramsIn = (context: Context.Context<never>): Params => {
  const params = Context.get(context, CurrentParams)
  const block = Context.get(context, AmbientBlock.Current)
  return block === undefined ? params : { ...params, block }
}

/** `inner` over `outer`. An `undefined` field is not set, and one style of fee clears the other. */
export const merge = (outer: Params, inner: Params): Params => {
  const merged: Record<string, unknown> = {}
  const isLegacy = inner.gasPrice !== undefined
  const isDynamic = inner.maxFeePerGas !== undefined || inner.maxPriorityFeePerGas !== undefined
  for (const name in outer) {
    const value = outer[name as keyof Params]
    const isCleared =
      name === "gasPrice" ? isDynamic : isLegacy && (name === "maxFeePerGas" || name === "maxPriorityFeePerGas")
    if (value !== undefined && !isCleared) merged[name] = value
  }
  for (const name in inner) {
    const value = inner[name as keyof Params]
    if (value !== undefined) merged[name] = value
  }
  return merged
}
