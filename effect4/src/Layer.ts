import type { Context } from "effect/Context"
import * as Effect from "effect/Effect"
import * as Layer from "effect/Layer"
import type { Scope } from "effect/Scope"

export {
  catchCause as catchAllCause,
  effect,
  effect as scoped,
  effectContext,
  effectContext as scopedContext,
  isLayer,
  type Layer,
  merge,
  mergeAll,
  provide,
  provideMerge,
  succeed,
  sync,
  unwrap as unwrapEffect
} from "effect/Layer"

export const fail = <E>(error: E): Layer.Layer<unknown, E> => Layer.effectContext(Effect.fail(error))

/** Builds it anew, where Effect 4 would share what the program around it has built. */
export const build = <A, E, R>(self: Layer.Layer<A, E, R>): Effect.Effect<Context<A>, E, R | Scope> =>
  Effect.flatMap(Effect.scope, (scope) => Layer.buildWithMemoMap(self, Layer.makeMemoMapUnsafe(), scope))
