import { JsonRpc, type JsonRpcError } from "@effect-web3/jsonrpc"
import { Context, type Duration, Effect, Exit, Fiber, FiberSet, type Scope } from "effect"

/** A connection to a Substrate node. What it has learnt (metadata, heads, nonces) ends with its scope. */
export interface Polkadot extends JsonRpc.JsonRpc {
  /** @internal */
  readonly pollInterval: Duration.Duration
  /** @internal */
  readonly state: <A>(build: Effect.Effect<A, never, Polkadot | Scope.Scope>) => Effect.Effect<A>
}

/** The tag of a connection to a Substrate node. */
export const Polkadot: Context.Tag<Polkadot, Polkadot> = Context.GenericTag("@effect-web3/polkadot/Polkadot")

/** Declares an RPC method that is not here, from the Schemas of its params and result. */
export const remote: JsonRpc.Remote<Polkadot> = JsonRpc.remoteOn(Polkadot)

/** A request to the node. */
export type Request<A> = Effect.Effect<A, JsonRpcError, Polkadot>

/** State that is built once for each connection, in its scope. */
export const shared = <A>(build: Effect.Effect<A, never, Polkadot | Scope.Scope>): Effect.Effect<A, never, Polkadot> =>
  Effect.flatMap(Polkadot, (polkadot) => polkadot.state(build))

/**
 * Remembers the successes of the most recent keys. Callers of one key share a lookup, which runs in the scope so that
 * the interruption of one does not fail the others.
 */
export const makeMemo = <A, E>(capacity: number) =>
  Effect.gen(function* () {
    const fork = yield* FiberSet.makeRuntime<Polkadot>()
    const fibers = new Map<string, Fiber.RuntimeFiber<A, E>>()
    const failed = new WeakSet<Fiber.RuntimeFiber<A, E>>()
    const start = (lookup: Effect.Effect<A, E, Polkadot>) => {
      const fiber = fork(lookup)
      fiber.addObserver((exit) => Exit.isFailure(exit) && failed.add(fiber))
      return fiber
    }
    return (key: string, lookup: Effect.Effect<A, E, Polkadot>): Effect.Effect<A, E> =>
      Effect.suspend(() => {
        const known = fibers.get(key)
        const fiber = known === undefined || failed.has(known) ? start(lookup) : known
        fibers.delete(key)
        fibers.set(key, fiber)
        if (fibers.size > capacity) fibers.delete(fibers.keys().next().value!)
        return Effect.flatten(Fiber.await(fiber))
      })
  })
