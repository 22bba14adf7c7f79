import { Provider } from "@effect-web3/provider"
import type { Prepared } from "@effect-web3/transaction"
import { Effect } from "effect"

/** Runs on the request's own Provider, if it has one. If not, the request's `R` is the Provider. */
export const onProviderOf = <A, E, R>(
  { method }: Prepared.Prepared<unknown, unknown>,
  effect: Effect.Effect<A, E, R>
): Effect.Effect<A, E, Exclude<R, Provider.Provider>> =>
  method?.provider === undefined
    ? (effect as Effect.Effect<A, E, Exclude<R, Provider.Provider>>)
    : Effect.provideService(effect, Provider.Provider, method.provider)
