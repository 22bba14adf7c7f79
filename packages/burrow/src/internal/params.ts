import type { Address } from "@effect-web3/primitives"
import { Context, type Duration, Effect } from "effect"
import { dual } from "effect/Function"

/** How calls and sends are made. */
export interface Params {
  /** What a contract is paid. It never reaches a `read`, and is refused where the ABI is not payable. */
  readonly value?: bigint | undefined
  /** For contracts and names. Default 0. */
  readonly fee?: bigint | undefined
  /** For contracts. Default 1,000,000. */
  readonly gasLimit?: bigint | undefined
  /** For reads and simulations. By default the Signer if there is one, else the zero address. */
  readonly from?: Address | undefined
  /** The deadline of each call and list, and of the wait for a block. By default the connection's. */
  readonly timeout?: Duration.DurationInput | undefined
}

export class CurrentParams extends Context.Reference<CurrentParams>()("@effect-web3/burrow/Params", {
  defaultValue: (): Params => ({})
}) {}

type Patch = Params | ((params: Params) => Params)

const apply = (outer: Params, patch: Patch): Params =>
  typeof patch === "function"
    ? patch(outer)
    : { ...outer, ...Object.fromEntries(Object.entries(patch).filter(([, value]) => value !== undefined)) }

/**
 * Sets parameters for the calls and sends inside an effect, and the fibers that it forks. The inner one wins. A function
 * replaces the parameters, so it can also remove some.
 */
export const withParam: {
  (patch: Patch): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R>
  <A, E, R>(self: Effect.Effect<A, E, R>, patch: Patch): Effect.Effect<A, E, R>
} = dual(2, <A, E, R>(self: Effect.Effect<A, E, R>, patch: Patch) =>
  Effect.flatMap(CurrentParams, (outer) => Effect.provideService(self, CurrentParams, apply(outer, patch)))
)
