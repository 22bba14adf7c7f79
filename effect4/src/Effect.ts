import type { Cause } from "effect/Cause"
import type * as Duration from "effect/Duration"
import * as Effect4 from "effect/Effect"
import { dual } from "effect/Function"
import * as Option from "effect/Option"
import type { SpanOptions } from "effect/Tracer"
import { later } from "./internal/later.js"

export {
  acquireRelease,
  acquireUseRelease,
  addFinalizer,
  all,
  andThen,
  annotateCurrentSpan,
  annotateLogs,
  as,
  asSome,
  asVoid,
  cached,
  catch as catchAll,
  catch as orElse,
  catchCause as catchAllCause,
  catchDefect as catchAllDefect,
  catchIf,
  catchTag,
  catchTags,
  context,
  delay,
  die,
  ensuring,
  exit,
  fail,
  failCause,
  filter,
  filterOrElse,
  filterOrFail,
  firstSuccessOf,
  flatMap,
  flatten,
  flip,
  forEach,
  forever,
  ignore,
  interruptible,
  isEffect,
  isSuccess,
  logDebug,
  logError,
  logInfo,
  logWarning,
  map,
  mapBoth,
  mapError,
  match,
  matchCauseEffect,
  matchEffect,
  never,
  onError,
  onExit,
  onInterrupt,
  option,
  orDie,
  orElseSucceed,
  promise,
  provideService,
  provideServiceEffect,
  raceAll,
  raceFirst,
  repeat,
  result as either,
  retry,
  runPromise,
  runSync,
  scope,
  scoped,
  scopedWith,
  serviceOption,
  sleep,
  succeed,
  succeedNone,
  suspend,
  sync,
  tap,
  tapCause as tapErrorCause,
  tapError,
  timeout,
  timeoutOption,
  try,
  tryPromise,
  uninterruptible,
  uninterruptibleMask,
  validate as validateAll,
  void,
  zipWith
} from "effect/Effect"
export { make as makeSemaphore, makeUnsafe as unsafeMakeSemaphore, type Semaphore } from "effect/Semaphore"
export { withConsole } from "./Console.js"
export * from "./internal/concurrency.js"
export * from "./internal/configuration.js"
export * from "./internal/environment.js"
export * from "./internal/generators.js"

export type Effect<A, E = never, R = never> = Effect4.Effect<A, E, R>

export declare namespace Effect {
  type Success<T> = Effect4.Success<T>
  type Error<T> = Effect4.Error<T>
}

/** Until the fibers that are ready have run. Effect 4's waits for a whole turn of the event loop. */
export const yieldNow = (): Effect<void> => later(Effect4.void)

export const dieMessage = (message: string): Effect<never> => Effect4.die(new Error(message))

export const ignoreLogged = <A, E, R>(self: Effect<A, E, R>): Effect<void, never, R> =>
  Effect4.ignoreCause(self, { log: "Debug" })

export const zipRight: {
  <B, E2, R2>(that: Effect<B, E2, R2>): <A, E, R>(self: Effect<A, E, R>) => Effect<B, E | E2, R | R2>
  <A, E, R, B, E2, R2>(self: Effect<A, E, R>, that: Effect<B, E2, R2>): Effect<B, E | E2, R | R2>
} = Effect4.andThen

export const zipLeft: {
  <B, E2, R2>(that: Effect<B, E2, R2>): <A, E, R>(self: Effect<A, E, R>) => Effect<A, E | E2, R | R2>
  <A, E, R, B, E2, R2>(self: Effect<A, E, R>, that: Effect<B, E2, R2>): Effect<A, E | E2, R | R2>
} = Effect4.tap

/** In a pipe, Effect 4's takes `captureStackTrace` as an argument of its own. */
export const withSpan: {
  (name: string, options?: SpanOptions): <A, E, R>(self: Effect<A, E, R>) => Effect<A, E, R>
  <A, E, R>(self: Effect<A, E, R>, name: string, options?: SpanOptions): Effect<A, E, R>
} = dual((args) => Effect4.isEffect(args[0]), Effect4.withSpan)

interface Limit<E> {
  readonly duration: Duration.Input
  readonly onTimeout: () => E
}

export const timeoutFail: {
  <E2>(limit: Limit<E2>): <A, E, R>(self: Effect<A, E, R>) => Effect<A, E | E2, R>
  <A, E, R, E2>(self: Effect<A, E, R>, limit: Limit<E2>): Effect<A, E | E2, R>
} = dual(2, <A, E, R, E2>(self: Effect<A, E, R>, { duration, onTimeout }: Limit<E2>) =>
  Effect4.timeoutOrElse(self, { duration, orElse: () => Effect4.failSync(onTimeout) })
)

export const tapBoth = <A, E, R, E2, R2, E3, R3>(
  self: Effect<A, E, R>,
  taps: {
    readonly onFailure: (error: NoInfer<E>) => Effect<unknown, E2, R2>
    readonly onSuccess: (value: NoInfer<A>) => Effect<unknown, E3, R3>
  }
): Effect<A, E | E2 | E3, R | R2 | R3> => Effect4.tap(Effect4.tapError(self, taps.onFailure), taps.onSuccess)

export const mapErrorCause =
  <E, E2>(f: (cause: Cause<E>) => Cause<E2>) =>
  <A, R>(self: Effect<A, E, R>): Effect<A, E2, R> =>
    Effect4.catchCause(self, (cause) => Effect4.failCause(f(cause)))

type Recovery<B, E, R> = (defect: unknown) => Option.Option<Effect<B, E, R>>

export const catchSomeDefect: {
  <B, E2, R2>(f: Recovery<B, E2, R2>): <A, E, R>(self: Effect<A, E, R>) => Effect<A | B, E | E2, R | R2>
  <A, E, R, B, E2, R2>(self: Effect<A, E, R>, f: Recovery<B, E2, R2>): Effect<A | B, E | E2, R | R2>
} = dual(2, <A, E, R, B, E2, R2>(self: Effect<A, E, R>, f: Recovery<B, E2, R2>) =>
  Effect4.catchCause(self, (cause): Effect<B, E | E2, R2> => {
    // Effect 4 makes a defect of a failure that a finalizer's defect has followed, and would offer only that one.
    for (const reason of cause.reasons) {
      const recovery = reason._tag === "Die" ? f(reason.defect) : Option.none()
      if (Option.isSome(recovery)) return recovery.value
    }
    return Effect4.failCause(cause)
  })
)

export const exists = <A, E, R>(
  values: Iterable<A>,
  holds: (value: A) => Effect<boolean, E, R>
): Effect<boolean, E, R> => Effect4.map(Effect4.findFirst(values, holds), Option.isSome)

export const once = <A, E, R>(self: Effect<A, E, R>): Effect<Effect<void, E, R>> =>
  Effect4.sync(() => {
    let hasRun = false
    return Effect4.suspend(() => {
      if (hasRun) return Effect4.void
      hasRun = true
      return Effect4.asVoid(self)
    })
  })
