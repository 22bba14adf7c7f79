import * as Effect from "effect/Effect"
import type { Fiber } from "effect/Fiber"
import * as FiberSet from "effect/FiberSet"
import type { Scope } from "effect/Scope"
import { later } from "./internal/later.js"

export { addUnsafe as unsafeAdd, type FiberSet, make, run } from "effect/FiberSet"

type RunFork<R> = <A, E>(effect: Effect.Effect<A, E, R>, options?: { readonly immediate: false }) => Fiber<A, E>

export const makeRuntime = <R = never>(): Effect.Effect<RunFork<R>, never, R | Scope> =>
  Effect.map(
    FiberSet.makeRuntime<R>(),
    (runFork): RunFork<R> =>
      (effect, options) =>
        runFork(options === undefined ? effect : Effect.andThen(later(Effect.void), effect))
  )
