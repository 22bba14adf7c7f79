import { Effect, type Scope } from "effect"
import { Provider, Shared } from "./internal/service.js"

/**
 * State that the users of one Provider share. `build` runs once for each Provider, on first use, in the Provider's
 * own context and scope. No caller can interrupt it, and the fibers that it forks end with the Provider.
 */
export const make = <A>(build: Effect.Effect<A, never, Scope.Scope | Provider>): Effect.Effect<A, never, Provider> =>
  Effect.flatMap(Provider, (provider) => provider[Shared].state(build))
