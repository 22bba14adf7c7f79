import * as Clock4 from "effect/Clock"
import type { Context } from "effect/Context"
import * as Effect from "effect/Effect"
import { dual } from "effect/Function"
import type { Layer } from "effect/Layer"
import type { Clock } from "../Clock.js"
import type { Runtime } from "../Runtime.js"
import { keepingSettings } from "./settings.js"

export const clock: Effect.Effect<Clock> = Clock4.clockWith((service) =>
  Effect.succeed({
    service,
    unsafeCurrentTimeMillis: () => service.currentTimeMillisUnsafe(),
    unsafeCurrentTimeNanos: () => service.monotonicTimeNanosUnsafe(),
    sleep: (duration) => service.sleep(duration)
  })
)

export const withClock = <A, E, R>(self: Effect.Effect<A, E, R>, { service }: Clock): Effect.Effect<A, E, R> =>
  Effect.provideService(self, Clock4.Clock, service)

export const runtime = <R = never>(): Effect.Effect<Runtime<R>, never, R> =>
  Effect.map(Effect.context<R>(), (context) => ({ context }))

export const withFiberRuntime = <A, E = never, R = never>(
  f: (fiber: { readonly currentContext: Context<never> }) => Effect.Effect<A, E, R>
): Effect.Effect<A, E, R> => Effect.withFiber((fiber) => f({ currentContext: fiber.context }))

export const contextWith = <A>(
  f: (context: { readonly unsafeMap: ReadonlyMap<string, unknown> }) => A
): Effect.Effect<A> => Effect.map(Effect.context<never>(), (context) => f({ unsafeMap: context.mapUnsafe }))

export const mapInputContext: typeof Effect.updateContext = dual(
  2,
  <A, E, R, R2>(self: Effect.Effect<A, E, R>, f: (context: Context<R2>) => Context<R>) =>
    Effect.updateContext(self, (context: Context<R2>) => keepingSettings(context, f(context)))
)

/** Builds a Layer anew, where Effect 4 would share what the program around it has built. */
export const provide: typeof Effect.provide = dual(2, <A, E, R>(self: Effect.Effect<A, E, R>, layer: Layer<R>) =>
  Effect.provide(self, layer, { local: true })
)
