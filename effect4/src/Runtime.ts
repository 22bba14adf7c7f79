import type { Context } from "effect/Context"
import * as Effect from "effect/Effect"
import { type Fiber, runIn } from "effect/Fiber"
import type { Scope } from "effect/Scope"
import { keepingSettings } from "./internal/settings.js"

/** In Effect 4 a context is all that a fiber needs. */
export interface Runtime<R> {
  readonly context: Context<R>
}

export const runFork =
  <R>(self: Runtime<R>) =>
  <A, E>(effect: Effect.Effect<A, E, R>, options?: { readonly scope: Scope }): Fiber<A, E> => {
    const fiber = Effect.runForkWith(self.context)(effect)
    return options === undefined ? fiber : runIn(fiber, options.scope)
  }

export const runPromise = <R>(self: Runtime<R>): ReturnType<typeof Effect.runPromiseWith<R>> =>
  Effect.runPromiseWith(self.context)

export const updateContext = <R, R2>(self: Runtime<R>, f: (context: Context<R>) => Context<R2>): Runtime<R2> => ({
  context: keepingSettings(self.context, f(self.context))
})
