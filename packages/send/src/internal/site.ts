import type { Address } from "@effect-web3/primitives"
import {
  AmbientBlock,
  type BlockHeader,
  Eth,
  InvalidResponse,
  Provider,
  type ProviderError,
  TransportError
} from "@effect-web3/provider"
import { Fees } from "@effect-web3/transaction"
import { Duration, Effect, Exit, Fiber, FiberSet, Option, Schedule, type Scope } from "effect"
import { makeAlarms, type SetAlarm } from "./alarms.js"

export type Rpc<A> = Effect.Effect<A, ProviderError, Provider.Provider>

/** Sets something going, and gives the effect that waits for it. */
export type Begun<A, E> = Effect.Effect<Effect.Effect<A, E>>

/** Where the parts of one address's lane run: in the Provider's context and scope, whoever called. */
export interface Site {
  readonly from: Address
  readonly pollMillis: number
  readonly now: () => number
  readonly isClosed: () => boolean
  readonly setAlarm: SetAlarm
  readonly fork: <A, E>(effect: Effect.Effect<A, E, Provider.Provider>) => Fiber.RuntimeFiber<A, E>
  /** Runs an effect here. It goes on when its caller is interrupted, and fails when the Provider closes. */
  readonly run: <A, E>(effect: Effect.Effect<A, E, Provider.Provider>) => Effect.Effect<A, E | TransportError>
  /** As `run`, and all who ask under this name while it runs get the same answer. It begins before they wait for it. */
  readonly share: <A, E>(name: string, effect: Effect.Effect<A, E, Provider.Provider>) => Begun<A, E | TransportError>
  readonly isSharing: (name: string) => boolean
}

const closed = (): TransportError =>
  new TransportError({
    reason: "Closed",
    method: "send",
    detail: "the Provider's scope is closed",
    mayHaveArrived: false
  })

export const makeSite = (from: Address): Effect.Effect<Site, never, Scope.Scope | Provider.Provider> =>
  Effect.gen(function* () {
    const { pollInterval } = yield* Provider.Provider
    const clock = yield* Effect.clock
    const runFork = yield* FiberSet.makeRuntime<Provider.Provider>().pipe(Effect.annotateLogs({ from }))
    const running = new Map<string, Fiber.RuntimeFiber<unknown, unknown>>()
    let isClosed = false
    yield* Effect.addFinalizer(() => Effect.sync(() => (isClosed = true)))

    const fork: Site["fork"] = (effect) => runFork(Effect.interruptible(effect), { immediate: false })
    // `Fiber.join` would hand this context to the caller.
    const outcome = <A, E>(fiber: Fiber.Fiber<A, E>) =>
      Effect.flatMap(
        Fiber.await(fiber),
        (exit): Effect.Effect<A, E | TransportError> => (isClosed && Exit.isInterrupted(exit) ? closed() : exit)
      )
    return {
      from,
      pollMillis: Duration.toMillis(pollInterval),
      now: () => clock.unsafeCurrentTimeMillis(),
      isClosed: () => isClosed,
      isSharing: (name) => running.has(name),
      fork,
      setAlarm: makeAlarms(clock, fork),
      run: (effect) => Effect.suspend(() => outcome(fork(effect))),
      share: <A, E>(name: string, effect: Effect.Effect<A, E, Provider.Provider>) =>
        Effect.sync(() => {
          if (!running.has(name)) {
            running.set(name, fork(effect.pipe(Effect.ensuring(Effect.sync(() => running.delete(name))))))
          }
          return outcome(running.get(name) as Fiber.Fiber<A, E>)
        })
    }
  })

/** The pauses between the tries of what must succeed in the end. */
export const patiently = ({ pollMillis }: Site): Schedule.Schedule<unknown> =>
  Schedule.union(Schedule.exponential(pollMillis / 4), Schedule.spaced(16 * pollMillis))

export const latestBlock: Rpc<BlockHeader> = Effect.flatMap(
  Eth.getBlockByNumber("latest"),
  Option.match({
    onNone: () => new InvalidResponse({ method: "eth_getBlockByNumber", detail: "there is no latest block" }),
    onSome: Effect.succeed
  })
)

/** The newest block, and what gas costs there. */
export interface Quote {
  readonly block: BlockHeader
  readonly market: Fees.Market
}

const readQuote: Rpc<Quote> = Effect.flatMap(latestBlock, (block) =>
  Effect.map(Fees.market(block), (market) => ({ block, market }))
)

export const beginQuote = (site: Site): Begun<Quote, ProviderError> => site.share("quote", readQuote)

export const quote = (site: Site): Effect.Effect<Quote, ProviderError> => Effect.flatten(beginQuote(site))

/** The gas for an empty transfer to oneself, which is more on some rollups, and for an account with code. */
export const gasForNothing = (site: Site): Effect.Effect<bigint, ProviderError> =>
  site
    .share(
      "nothing",
      AmbientBlock.ignore(Eth.estimateGas({ from: site.from, to: site.from, value: 0n })).pipe(
        // If its code refuses the transfer, the revert still uses up the nonce.
        Effect.catchIf(
          (error) => error._tag === "NodeError" && error.kind === "Reverted",
          () => Effect.succeed(100_000n)
        )
      )
    )
    .pipe(Effect.flatten)
