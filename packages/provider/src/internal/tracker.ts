import { TransportError } from "@effect-web3/jsonrpc"
import {
  Deferred,
  Duration,
  Effect,
  Either,
  Fiber,
  FiberId,
  Predicate,
  Queue,
  Runtime,
  type Scope,
  Stream
} from "effect"
import type { Head } from "../Head.js"
import type { Provider, ProviderError } from "../Provider.js"
import * as ProviderState from "../ProviderState.js"
import { reader } from "./method.js"
import * as results from "./results.js"
import { Shared, Tag } from "./service.js"

export interface Tracker {
  /** A queue that holds the newest head not yet taken. */
  readonly listen: Effect.Effect<Queue.Dequeue<Head>, never, Scope.Scope>
  readonly refresh: Effect.Effect<void>
  /** Fails once no head is to be expected: the node keeps refusing the key or its quota, or the Provider is closed. */
  readonly lockedOut: Effect.Effect<never, ProviderError>
}

const refusalsBeforeLockout = 3

const isLockout = (error: ProviderError): boolean =>
  error._tag === "NodeError" && (error.kind === "Unauthorized" || error.kind === "QuotaExceeded")

const readHead = reader("eth_getBlockByNumber", results.head)

/** The node's head as it is, also when it is lower than before. */
export const fetchHead = (provider: Provider): Effect.Effect<Head, ProviderError> =>
  provider[Shared].client.request("eth_getBlockByNumber", ["latest", false]).pipe(
    Effect.flatMap(readHead),
    Effect.map(({ baseFeePerGas, hash, number, parentHash, timestamp }) => ({
      number,
      hash,
      parentHash,
      timestamp,
      ...(baseFeePerGas === undefined ? {} : { baseFeePerGas })
    }))
  )

/** Polls, and looks sooner when woken. A push only wakes it, since pushes get lost. */
const watch = (
  provider: Provider,
  wake: Effect.Latch,
  publish: (head: Head) => Effect.Effect<void>,
  onLockout: (error: ProviderError) => Effect.Effect<unknown>
): Effect.Effect<never> =>
  Effect.gen(function* () {
    const { client } = provider[Shared]
    let isSubscribed = false
    let announced = 0
    let isFailing = false
    let refusals = 0

    const setSubscribed = (value: boolean) =>
      Effect.suspend(() => {
        isSubscribed = value
        return value ? wake.open : Effect.void
      })

    const pushes = client.subscribe({
      method: "eth_subscribe",
      params: ["newHeads"],
      unsubscribe: "eth_unsubscribe",
      onSubscribed: setSubscribed(true)
    })

    const subscribe = yield* Stream.runForEach(pushes, (push) => {
      announced = Predicate.isRecord(push) && !Predicate.isObject(push.number) ? Number(push.number) : 0
      return wake.open
    }).pipe(
      Effect.catchAll((error) => Effect.logDebug(`Polling for blocks, since ${error.message}`)),
      Effect.andThen(setSubscribed(false)),
      Effect.andThen(Effect.sleep(Duration.times(provider.pollInterval, 60))),
      Effect.forever,
      Effect.fork,
      Effect.once
    )

    while (true) {
      yield* wake.close
      const head = yield* Effect.either(fetchHead(provider))
      if (Either.isRight(head)) yield* publish(head.right)
      else if (!isFailing) yield* Effect.logWarning(`Cannot see new blocks, and keeps trying: ${head.left.message}`)
      isFailing = Either.isLeft(head)
      refusals = Either.isLeft(head) && isLockout(head.left) ? refusals + 1 : 0
      if (Either.isLeft(head) && refusals >= refusalsBeforeLockout) yield* onLockout(head.left)
      // Only after an answer, so that a backup's socket is not the first to say which chain is meant.
      if (client.canSubscribe && !isFailing) yield* subscribe
      const canRelyOnPushes = isSubscribed && Either.isRight(head) && !(head.right.number < announced)
      const pause = Duration.times(provider.pollInterval, canRelyOnPushes ? 10 : 1)
      yield* Effect.raceFirst(wake.await, Effect.sleep(pause))
    }
  })

export const tracker: Effect.Effect<Tracker, never, Provider> = ProviderState.make(
  Effect.gen(function* () {
    const provider = yield* Tag
    const scope = yield* Effect.scope
    const runFork = Runtime.runFork(yield* Effect.runtime<never>())
    const wake = yield* Effect.makeLatch()
    const listeners = new Set<Queue.Queue<Head>>()
    let running: { latest?: Head; fiber?: Fiber.RuntimeFiber<never> } | undefined

    let lockout = Deferred.unsafeMake<never, ProviderError>(FiberId.none)

    const onLockout = (error: ProviderError) => {
      const awaited = lockout
      lockout = Deferred.unsafeMake(FiberId.none)
      return Deferred.fail(awaited, error)
    }

    yield* Effect.addFinalizer(() => {
      const closed = { reason: "Closed", detail: "the Provider's scope is closed", mayHaveArrived: false } as const
      return Deferred.fail(lockout, new TransportError({ method: "eth_getBlockByNumber", ...closed }))
    })

    const start = () => {
      const run: NonNullable<typeof running> = {}
      running = run
      const publish = (head: Head) => {
        if (running !== run || head.hash === run.latest?.hash) return Effect.void
        run.latest = head
        return Effect.forEach([...listeners], (queue) => queue.offer(head), { discard: true })
      }
      run.fiber = runFork(watch(provider, wake, publish, onLockout), { scope })
    }

    const join = (queue: Queue.Queue<Head>) =>
      Effect.sync(() => {
        listeners.add(queue)
        if (!running) start()
        else if (running.latest) queue.unsafeOffer(running.latest)
      })

    const leave = (queue: Queue.Queue<Head>) =>
      Effect.suspend(() => {
        listeners.delete(queue)
        const fiber = listeners.size === 0 ? running?.fiber : undefined
        if (!fiber) return Effect.void
        running = undefined
        return Fiber.interrupt(fiber)
      })

    return {
      listen: Effect.acquireRelease(Effect.tap(Queue.sliding<Head>(1), join), leave),
      refresh: wake.open,
      lockedOut: Effect.suspend(() => lockout)
    }
  })
)
