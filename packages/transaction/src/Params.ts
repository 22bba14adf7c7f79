import { AmbientBlock } from "@effect-web3/provider"
import { Effect } from "effect"
import { dual } from "effect/Function"
import { CurrentParams, merge, paramsIn } from "./internal/ambient.js"
import type { Params } from "./internal/model.js"

export type { Authorization, Confirmations, Params } from "./internal/model.js"

type Patch = Params | ((params: Params) => Params)

/**
 * Sets parameters for the sends and calls inside an effect and the fibers that it forks. The inner one wins, and a
 * request's own fields win over both. A function replaces the parameters, so it can also remove some.
 *
 * @example
 * ```ts
 * import { send, Units, withParam } from "effect-web3"
 *
 * const pay = send({ to: "0x00000000000000000000000000000000000a11ce", value: 1n }).pipe(
 *   withParam({ confirmations: 3, feeCap: Units.gwei("50") })
 * )
 * ```
 */
export const withParam: {
  (patch: Patch): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R>
  <A, E, R>(self: Effect.Effect<A, E, R>, patch: Patch): Effect.Effect<A, E, R>
} = dual(2, <A, E, R>(self: Effect.Effect<A, E, R>, patch: Patch) =>
  Effect.flatMap(Effect.context<never>(), (context) => {
    const outer = paramsIn(context)
    const { block, ...rest } = typeof patch === "function" ? update(outer, patch) : merge(outer, patch)
    return self.pipe(Effect.provideService(CurrentParams, rest), Effect.provideService(AmbientBlock.Current, block))
  })
)

// A function that spreads the outer parameters and adds one style of fee means to drop the other style.
const update = (outer: Params, patch: (params: Params) => Params): Params => {
  const next = patch(outer)
  const changed = Object.entries(next).filter(([name, value]) => value !== outer[name as keyof Params])
  return merge(next, Object.fromEntries(changed))
}
