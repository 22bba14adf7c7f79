import type { JsonRpcError } from "@effect-web3/jsonrpc"
import { Duration, Effect, Either, Exit, Predicate, Queue, RcMap, Schedule, Stream, SubscriptionRef } from "effect"
import { type Finality, type Head, hashAt, headAt, tip } from "./blocks.js"
import { Polkadot, shared } from "./client.js"

const subscriptions = {
  best: { method: "chain_subscribeNewHeads", unsubscribe: "chain_unsubscribeNewHeads" },
  finalized: { method: "chain_subscribeFinalizedHeads", unsubscribe: "chain_unsubscribeFinalizedHeads" }
}

/** With a subscription, the head is still asked for after this many intervals without a push. */
const quietIntervals = 10

const triesBetweenWarnings = 30

/** Tries again for as long as the failure may pass. */
export const patiently = <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R | Polkadot> =>
  Effect.flatMap(Polkadot, ({ pollInterval }) => {
    let tries = 0
    const waitsOut = (error: E): Effect.Effect<boolean> => {
      if (!Predicate.hasProperty(error, "isTransient") || error.isTransient !== true) return Effect.succeed(false)
      const warning =
        ++tries % triesBetweenWarnings === 0 ? Effect.logWarning(`Waiting for the node: ${error}`) : Effect.void
      return Effect.as(warning, true)
    }
    return Effect.retry(effect, { schedule: Schedule.spaced(pollInterval), while: waitsOut })
  }) as Effect.Effect<A, E, R | Polkadot>

/** A push only says when to look, so HTTP, a lost push and a reconnection all take the same path. */
const track = (finality: Finality) =>
  Effect.gen(function* () {
    const { canSubscribe, pollInterval, subscribe } = yield* Polkadot
    const latest = yield* SubscriptionRef.make<Either.Either<Head, JsonRpcError>>(Either.right(yield* tip(finality)))
    const pushes = yield* Queue.sliding<void>(1)
    const wake = Effect.asVoid(Queue.offer(pushes, undefined))
    let patience = pollInterval
    const listen = subscribe({
      ...subscriptions[finality],
      onSubscribed: Effect.map(wake, () => {
        patience = Duration.times(pollInterval, quietIntervals)
      })
    }).pipe(
      Stream.runForEach(() => wake),
      Effect.catchAll(() =>
        Effect.sync(() => {
          patience = pollInterval
        })
      )
    )
    const look = Effect.suspend(() => Effect.timeoutOption(Queue.take(pushes), patience)).pipe(
      Effect.zipRight(Effect.either(patiently(tip(finality)))),
      Effect.flatMap((head) => SubscriptionRef.set(latest, head)),
      Effect.forever
    )
    yield* Effect.forkScoped(
      Effect.interruptible(Effect.all(canSubscribe ? [listen, look] : [look], { concurrency: 2 }))
    )
    return latest
  })

const trackers = shared(RcMap.make({ lookup: track }))

/** The tip now, and whenever it moves. A slow consumer skips to the newest. All consumers share one tracker. */
export const tips = (finality: Finality): Stream.Stream<Head, JsonRpcError, Polkadot> =>
  Effect.flatMap(trackers, RcMap.get(finality)).pipe(
    Effect.map((latest) => latest.changes),
    Stream.unwrapScoped,
    Stream.buffer({ capacity: 1, strategy: "sliding" }),
    Stream.mapEffect(Exit.fromEither),
    Stream.changesWith((a, b) => a.hash === b.hash)
  )

/** `tips`, with the heights in between. */
export const heads = (finality: Finality): Stream.Stream<Head, JsonRpcError, Polkadot> =>
  Stream.suspend(() => {
    let last: number | undefined
    return Stream.flatMap(tips(finality), (head) => {
      const from = last === undefined ? head.number : last + 1
      // Finality never goes back, so this is a node that lags.
      if (finality === "finalized" && head.number < from) return Stream.empty
      last = head.number
      const skipped = Stream.range(from, head.number - 1, 16).pipe(
        Stream.mapEffect((number) => patiently(Effect.flatMap(hashAt(number), headAt)))
      )
      return Stream.concat(skipped, Stream.succeed(head))
    })
  })
