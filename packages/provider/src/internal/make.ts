import { type JsonRpc, type JsonRpcError, TransportError } from "@effect-web3/jsonrpc"
import { Duration, Effect, type Scope, Stream } from "effect"
import { makeBackground, makeStates, singleFlight } from "./background.js"
import { withRelays } from "./broadcast.js"
import { classify, isWrite, responseLimit } from "./classify.js"
import { count, quantity } from "./codec.js"
import { MulticallFolding } from "./folding.js"
import { decoder } from "./method.js"
import { readYourWrites } from "./readYourWrites.js"
import { type Provider, Shared } from "./service.js"

const wrongChain = (actual: number, expected: number): TransportError =>
  new TransportError({
    reason: "WrongChain",
    method: "eth_chainId",
    detail: `the node is on chain ${actual}, and chain ${expected} is expected. Check the URL and the chainId option`,
    mayHaveArrived: false
  })

interface ChainCheck {
  /** Asks a node for its chain id, and fails if that is not the expected one. */
  readonly check: (request: JsonRpc.Transport) => Effect.Effect<number, JsonRpcError>
  /** Once a node has passed. */
  readonly known: () => number | undefined
}

/** Without a given chain id, the first node to answer says which is expected. */
const makeChainCheck = (given: number | undefined): ChainCheck => {
  let chainId: number | undefined
  return {
    known: () => chainId,
    check: (request) =>
      request("eth_chainId", []).pipe(
        Effect.flatMap(decoder("eth_chainId", count)),
        Effect.flatMap((actual) => {
          const expected = given ?? chainId ?? actual
          if (actual !== expected) return Effect.fail(wrongChain(actual, expected))
          chainId = actual
          return Effect.succeed(actual)
        })
      )
  }
}

export const makeProvider = (
  options: Behaviour,
  hasSeveralUrls: boolean,
  connect: (dialect: JsonRpc.Dialect) => Effect.Effect<JsonRpc.JsonRpc, never, Scope.Scope>,
  relays: ReadonlyArray<JsonRpc.JsonRpc> = [],
  foldAfter?: Duration.DurationInput
): Effect.Effect<Provider, never, Scope.Scope> =>
  Effect.gen(function* () {
    const pollInterval = Duration.max(Duration.decode(options.pollInterval ?? "1 second"), Duration.millis(1))
    const chain = makeChainCheck(options.chainId)

    const client = yield* connect({
      classify,
      isWrite,
      responseLimit,
      admit: hasSeveralUrls || options.chainId !== undefined ? chain.check : undefined,
      progress: {
        height: (request) => Effect.flatMap(request("eth_blockNumber", []), decoder("eth_blockNumber", quantity)),
        interval: Duration.times(pollInterval, 10)
      }
    })

    const { fork, runFork } = yield* makeBackground
    const state = makeStates(() => provider, yield* Effect.scope, fork)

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
    const askChainId = singleFlight(chain.check(client.request), fork)

    const folding = foldAfter === undefined ? undefined : new MulticallFolding(Duration.toMillis(foldAfter), runFork)

    const provider: Provider = {
      request,
      subscribe: (params) => {
        const pushes = client.subscribe({ method: "eth_subscribe", params, unsubscribe: "eth_unsubscribe" })
        // The first URL says which chain is meant, even if only a backup can subscribe.
        return hasSeveralUrls ? Stream.unwrap(Effect.as(provider.chainId, pushes)) : pushes
      },
      chainId: Effect.suspend(() => {
        const known = chain.known()
        return known === undefined ? askChainId : Effect.succeed(known)
      }),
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
