// A Provider's own fibers, which outlive their callers and end with its scope.

import { Context, Deferred, Effect, type Exit, type Fiber, FiberId, FiberSet, Runtime, Scope } from "effect"
import { Provider, type Shared } from "./service.js"

/** Starts an effect at once, and gives the wait for it. */
export type Fork = <A, E>(effect: Effect.Effect<A, E>) => Effect.Effect<A, E>

export interface Background {
  readonly runFork: <A, E>(effect: Effect.Effect<A, E>) => Fiber.RuntimeFiber<A, E>
  readonly fork: Fork
}

export const makeBackground: Effect.Effect<Background, never, Scope.Scope> = Effect.gen(function* () {
  // The Clock and the logger travel in the fiber refs. The services and the span of whoever builds the Layer stay out.
  const runtime = Runtime.updateContext(yield* Effect.interruptible(Effect.runtime<never>()), Context.empty)
  const fibers = yield* FiberSet.make()
  let isClosed = false
  yield* Effect.addFinalizer(() =>
    Effect.sync(() => {
      isClosed = true
    })
  )

  const runFork = <A, E>(effect: Effect.Effect<A, E>) => {
    const fiber = Runtime.runFork(runtime)(effect)
    // After the end, requests fail at once with an error that says so.
    if (!isClosed) FiberSet.unsafeAdd(fibers, fiber)
    return fiber
  }

  const fork: Fork = <A, E>(effect: Effect.Effect<A, E>) => {
    const result = Deferred.unsafeMake<A, E>(FiberId.none)
    runFork(effect).addObserver((exit) => Deferred.unsafeDone(result, exit))
    return Deferred.await(result)
  }

  return { runFork, fork }
})

/** Whoever asks while the effect is running gets the result of that run. */
export const singleFlight = <A, E>(effect: Effect.Effect<A, E>, fork: Fork): Effect.Effect<A, E> => {
  let flight: Effect.Effect<A, E> | undefined
  const land = Effect.sync(() => {
    flight = undefined
  })
  return Effect.suspend(() => {
    // It must not land before it is recorded.
    flight ??= fork(Effect.ensuring(Effect.andThen(Effect.yieldNow(), effect), land))
    return flight
  })
}

/** Builds each state once, for whoever asks first. */
export const makeStates = (provider: () => Provider, scope: Scope.Scope, fork: Fork): Shared["state"] => {
  const states = new Map<object, Effect.Effect<unknown>>()
  return <A>(build: Effect.Effect<A, never, Scope.Scope | Provider>) => {
    if (!states.has(build)) {
      const built = Effect.andThen(Effect.yieldNow(), build).pipe(
        Effect.provideService(Provider, provider()),
        Scope.extend(scope),
        Effect.onExit((exit: Exit.Exit<A>) => Effect.sync(() => states.set(build, exit)))
      )
      states.set(build, fork(built))
    }
    return states.get(build) as Effect.Effect<A>
  }
}
