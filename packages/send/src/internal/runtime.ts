import { Provider, type ProviderError, TransportError } from "@effect-web3/provider"
import { Duration, Effect, Exit, Fiber, FiberSet, type Scope } from "effect"
import { Alarms } from "./alarms.js"
import { OpenDelegations } from "./lane/delegations.js"

export type Rpc<A> = Effect.Effect<A, ProviderError, Provider.Provider>

/** Sets something going, and gives the effect that waits for it. */
export type Begun<A, E> = Effect.Effect<Effect.Effect<A, E>, never, Provider.Provider>

type Work<A, E> = Effect.Effect<A, E, Provider.Provider>

/** Where the lanes of one Provider run: in its context and scope, whoever called. */
export interface Runtime {
  readonly pollMillis: number
  readonly alarms: Alarms
  readonly delegations: OpenDelegations
  /** For what is stored. No wait goes by it. */
  readonly wallTime: () => number
  readonly isClosed: () => boolean
  /** Its requests go through `provider`, which may wrap the one that owns this runtime. */
  readonly fork: <A, E>(effect: Work<A, E>, provider?: Provider.Provider) => Fiber.RuntimeFiber<A, E>
  /** Sets an effect going here, and gives the effect that waits for it. */
  readonly start: <A, E>(effect: Work<A, E>) => Effect.Effect<A, E | TransportError>
  /** Runs an effect here, on the caller's Provider. It goes on when the caller is interrupted. */
  readonly run: <A, E>(effect: Work<A, E>) => Work<A, E | TransportError>
  /** As `run`, and all who ask under this name while it runs get the same answer. */
  readonly share: <A, E>(name: string, effect: Work<A, E>) => Begun<A, E | TransportError>
}

export const closed = (): TransportError =>
  new TransportError({
    reason: "Closed",
    method: "send",
    detail: "the Provider's scope is closed",
    mayHaveArrived: false
  })

export const makeRuntime: Effect.Effect<Runtime, never, Scope.Scope | Provider.Provider> = Effect.gen(function* () {
  const owner = yield* Provider.Provider
  const clock = yield* Effect.clock
  const runFork = yield* FiberSet.makeRuntime<Provider.Provider>()
  const shared = new WeakMap<Provider.Provider, Map<string, Fiber.RuntimeFiber<unknown, unknown>>>()
  let isClosed = false
  yield* Effect.addFinalizer(() => Effect.sync(() => (isClosed = true)))

  const fork: Runtime["fork"] = (effect, provider = owner) =>
    runFork(
      Effect.interruptible(provider === owner ? effect : Effect.provideService(effect, Provider.Provider, provider)),
      { immediate: false }
    )

  // `Fiber.join` would hand this context to the caller.
  const resultOf = <A, E>(fiber: Fiber.Fiber<A, E>) =>
    Effect.flatMap(
      Fiber.await(fiber),
      (exit): Effect.Effect<A, E | TransportError> => (isClosed && Exit.isInterrupted(exit) ? closed() : exit)
    )

  return {
    pollMillis: Duration.toMillis(owner.pollInterval),
    alarms: new Alarms(clock, fork),
    delegations: new OpenDelegations(),
    wallTime: () => clock.unsafeCurrentTimeMillis(),
    isClosed: () => isClosed,
    fork,
    start: (effect) => resultOf(fork(effect)),
    run: (effect) => Effect.flatMap(Provider.Provider, (provider) => resultOf(fork(effect, provider))),
    share: <A, E>(name: string, effect: Work<A, E>) =>
      Effect.map(Provider.Provider, (provider) => {
        const running = shared.get(provider) ?? shared.set(provider, new Map()).get(provider)!
        if (!running.has(name)) {
          const forget = Effect.sync(() => running.delete(name))
          running.set(name, fork(Effect.ensuring(effect, forget), provider))
        }
        return resultOf(running.get(name) as Fiber.Fiber<A, E>)
      })
  }
})
