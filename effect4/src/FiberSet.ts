import * as Effect from "effect/Effect"
import type { Fiber } from "effect/Fiber"
import * as FiberSet from "effect/FiberSet"
import type { Scope } from "effect/Scope"
import { later } from "./internal/later.js"

export { addUnsafe as unsafeAdd, type FiberSet, make } from "effect/FiberSet"

/** The caller goes on first, as in Effect 3. Effect 4's would run the effect inside this call. */
export const run = <A, E, R, XA extends A, XE extends E>(
  self: FiberSet.FiberSet<A, E>,
  effect: Effect.Effect<XA, XE, R>
): Effect.Effect<Fiber<XA, XE>, never, R> => FiberSet.run(self, effect, { startImmediately: false })

type RunFork<R> = <A, E>(effect: Effect.Effect<A, E, R>, options?: { readonly immediate: false }) => Fiber<A, E>

export const makeRuntime = <R = never>(): Effect.Effect<RunFork<R>, never, R | Scope> =>
  Effect.map(
    FiberSet.makeRuntime<R>(),
    (runFork): RunFork<R> =>
      (effect, options) =>
        runFork(options === undefined ? effect : Effect.andThen(later(Effect.void), effect))
  )
