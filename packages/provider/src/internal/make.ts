import { type JsonRpc, type JsonRpcError, TransportError } from "@effect-web3/jsonrpc"
import { Context, Deferred, Duration, Effect, type Exit, FiberId, FiberSet, Runtime, Scope, Stream } from "effect"
import { withRelays } from "./broadcast.js"
import { classify, isWrite, responseLimit } from "./classify.js"
import { count, quantity } from "./codec.js"
import { MulticallFolding } from "./folding.js"
import { decoder } from "./method.js"
import { readYourWrites } from "./readYourWrites.js"
import { Provider, Shared } from "./service.js"

type Fork = <A, E>(effect: Effect.Effect<A, E>) => Effect.Effect<A, E>

/** Whoever asks while the effect is running gets the result of that run. */
const singleFlight = <A, E>(effect: Effect.Effect<A, E>, fork: Fork): Effect.Effect<A, E> => {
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

const wrongChain = (actual: number, expected: number): TransportError =>
  new TransportError({
    reason: "WrongChain",
    method: "eth_chainId",
    detail: `the node is on chain ${actual}, and chain ${expected} is expected. Check the URL and the chainId option`,
    mayHaveArrived: false
  })

export const makeProvider = (
  options: Behaviour,
  hasSeveralUrls: boolean,
  connect: (dialect: JsonRpc.Dialect) => Effect.Effect<JsonRpc.JsonRpc, never, Scope.Scope>,
  relays: ReadonlyArray<JsonRpc.JsonRpc> = [],
  foldAfter?: Duration.DurationInput
): Effect.Effect<Provider, never, Scope.Scope> =>
  Effect.gen(function* () {
    const pollInterval = Duration.max(Duration.decode(options.pollInterval ?? "1 second"), Duration.millis(1))
    let chainId: number | undefined

    const checkChain = (request: JsonRpc.Transport): Effect.Effect<number, JsonRpcError> =>
      request("eth_chainId", []).pipe(
        Effect.flatMap(decoder("eth_chainId", count)),
        Effect.flatMap((actual) => {
          const expected = options.chainId ?? chainId ?? actual
          if (actual !== expected) return Effect.fail(wrongChain(actual, expected))
          chainId = actual
          return Effect.succeed(actual)
        })
      )

    const client = yield* connect({
      classify,
      isWrite,
      responseLimit,
      admit: hasSeveralUrls || options.chainId !== undefined ? checkChain : undefined,
      progress: {
        height: (request) => Effect.flatMap(request("eth_blockNumber", []), decoder("eth_blockNumber", quantity)),
        interval: Duration.times(pollInterval, 10)
      }
    })

    // The Clock and the logger travel in the fiber refs. The services and the span of whoever builds the Layer stay out.
    const scope = yield* Effect.scope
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

    const states = new Map<object, Effect.Effect<unknown>>()
    const state: Shared["state"] = <A>(build: Effect.Effect<A, never, Scope.Scope | Provider>) => {
      if (!states.has(build)) {
        const built = Effect.andThen(Effect.yieldNow(), build).pipe(
          Effect.provideService(Provider, provider),
          Scope.extend(scope),
          Effect.onExit((exit: Exit.Exit<A>) => Effect.sync(() => states.set(build, exit)))
        )
        states.set(build, fork(built))
      }
      return states.get(build) as Effect.Effect<A>
    }

    const { observe, request } = readYourWrites({
      request:
        relays.length === 0
          ? client.request
          : withRelays(
              client.request,
              relays.map(({ request }) => request),
              fork
            ),
      height: singleFlight(client.request("eth_blockNumber"), fork),
      clock: yield* Effect.clock,
      pollInterval
    })
    const askChainId = singleFlight(checkChain(client.request), fork)

    const folding = foldAfter === undefined ? undefined : new MulticallFolding(Duration.toMillis(foldAfter), runFork)

    const provider: Provider = {
      request,
      subscribe: (params) => {
        const pushes = client.subscribe({ method: "eth_subscribe", params, unsubscribe: "eth_unsubscribe" })
        // The first URL says which chain is meant, even if only a backup can subscribe.
        return hasSeveralUrls ? Stream.unwrap(Effect.as(provider.chainId, pushes)) : pushes
      },
      chainId: Effect.suspend(() => (chainId === undefined ? askChainId : Effect.succeed(chainId))),
      pollInterval,
      [Shared]: { client, observe, state, folding }
    }
    return provider
  })

/** The options of any Provider, whatever carries its requests. */
export interface Behaviour extends JsonRpc.Policy {
  /** A node on another chain is not used. */
  readonly chainId?: number | undefined
  /** How often the head is asked for, while someone waits for it. Default 1 second. */
  readonly pollInterval?: Duration.DurationInput | undefined
}
