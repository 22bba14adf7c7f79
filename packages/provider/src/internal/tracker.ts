import { InvalidResponse, TransportError } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import { Clock, Duration, Effect, Either, Fiber, Option, Predicate, Queue, Runtime, type Scope, Stream } from "effect"
import * as ProviderState from "../ProviderState.js"
import type { ProviderError } from "./service.js"
import { Provider, Shared } from "./service.js"
import { type Header, header } from "./stream/header.js"
import { parse } from "./stream/request.js"

export interface Observer {
  /** It can do with about one look a second, however many blocks are pushed. */
  readonly isPaced: boolean
  /** Gets the head after every look, changed or not. */
  readonly onLook: (head: Header) => Effect.Effect<unknown>
  /** No head is to be expected: the node keeps refusing the key or its quota, or, finally, the Provider is closed. */
  readonly onLockout?: (error: ProviderError, isFinal: boolean) => void
}

export interface Tracker {
  /** A queue that holds the newest head not yet taken. */
  readonly listen: Effect.Effect<Queue.Dequeue<Head>, never, Scope.Scope>
  /** An observer counts once, however many scopes hold it. The tracker looks when it begins. */
  readonly observe: (observer: Observer) => Effect.Effect<void, never, Scope.Scope>
  readonly refresh: Effect.Effect<void>
}

interface Watch {
  /** Opened by a push. */
  readonly wake: Effect.Latch
  /** Opened, with `wake`, by one who must not wait for the pace. */
  readonly hurry: Effect.Latch
  readonly observers: () => ReadonlyArray<Observer>
  readonly onLook: (head: Header) => Effect.Effect<unknown>
}

/** So many pushes in a row are followed at once, before the pace holds. */
const burst = 4

const refusalsBeforeLockout = 3

const isLockout = (error: ProviderError): boolean =>
  error._tag === "NodeError" && (error.kind === "Unauthorized" || error.kind === "QuotaExceeded")

const headOf = ({ baseFeePerGas, hash, number, parentHash, timestamp }: Header): Head => ({
  number,
  hash,
  parentHash,
  timestamp,
  ...(baseFeePerGas === undefined ? {} : { baseFeePerGas })
})

/** The node's head as it is, also when it is lower than before. */
const fetchHead = (provider: Provider): Effect.Effect<Header, ProviderError> =>
  Effect.flatMap(provider[Shared].client.request("eth_getBlockByNumber", ["latest", false]), (data) =>
    parse("eth_getBlockByNumber", header, data)
  ).pipe(
    // A transport of the user's own may throw, and all who wait for a block depend on this one fiber.
    Effect.catchAllDefect(() => new InvalidResponse({ method: "eth_getBlockByNumber", detail: "the transport threw" }))
  )

/** Gives, after each look, how many milliseconds the next one should wait to keep the pace. */
const makePace = (provider: Provider): Effect.Effect<number> => {
  const interval = Math.min(Duration.toMillis(provider.pollInterval), 1000)
  let due = -Infinity
  return Effect.map(Clock.currentTimeNanos, (nanos) => {
    const now = Number(nanos) / 1e6
    due = Math.min(Math.max(due, now - burst * interval), now) + interval
    return due - now
  })
}

interface Pushes {
  /** Keeps a subscription to new heads, and opens `wake` at each. */
  readonly run: Effect.Effect<never>
  /** Whether there is a subscription, and it has announced no block above this head. */
  readonly areReliableAt: (head: Header) => boolean
}

const followPushes = (provider: Provider, wake: Effect.Latch): Pushes => {
  let isSubscribed = false
  let announced = 0

  const setSubscribed = (value: boolean) =>
    Effect.suspend(() => {
      isSubscribed = value
      return value ? wake.open : Effect.void
    })

  const pushes = provider[Shared].client.subscribe({
    method: "eth_subscribe",
    params: ["newHeads"],
    unsubscribe: "eth_unsubscribe",
    onSubscribed: setSubscribed(true)
  })

  const run = Stream.runForEach(pushes, (push) => {
    announced = Predicate.isRecord(push) && !Predicate.isObject(push.number) ? Number(push.number) : 0
    return wake.open
  }).pipe(
    Effect.catchAll((error) => Effect.logDebug(`Polling for blocks, since ${error.message}`)),
    Effect.andThen(setSubscribed(false)),
    Effect.andThen(Effect.sleep(Duration.times(provider.pollInterval, 60))),
    Effect.forever
  )

  return { run, areReliableAt: (head) => isSubscribed && !(head.number < announced) }
}

/** Polls, and looks sooner when woken. A push only wakes it, since pushes get lost. */
const watch = (provider: Provider, { hurry, observers, onLook, wake }: Watch): Effect.Effect<never> =>
  Effect.gen(function* () {
    const { client } = provider[Shared]
    const pace = makePace(provider)
    const pushes = followPushes(provider, wake)
    const subscribe = yield* Effect.once(Effect.fork(pushes.run))
    let isFailing = false
    let refusals = 0

    while (true) {
      yield* wake.close
      yield* hurry.close
      const look = yield* Effect.either(fetchHead(provider))
      const [head, error] = [Either.getOrUndefined(look), Option.getOrUndefined(Either.getLeft(look))]
      if (head) yield* onLook(head)
      if (error && !isFailing) yield* Effect.logWarning(`Cannot see new blocks, and keeps trying: ${error.message}`)
      isFailing = error !== undefined
      refusals = error && isLockout(error) ? refusals + 1 : 0
      if (error && refusals >= refusalsBeforeLockout) {
        for (const observer of observers()) observer.onLockout?.(error, false)
      }
      // Only after an answer, so that a backup's socket is not the first to say which chain is meant.
      if (client.canSubscribe && !isFailing) yield* subscribe
      const canRelyOnPushes = head !== undefined && pushes.areReliableAt(head)
      const pause = Duration.times(provider.pollInterval, canRelyOnPushes ? 10 : 1)
      const early = yield* pace
      const woken =
        early > 0 && observers().every(({ isPaced }) => isPaced)
          ? Effect.andThen(Effect.raceFirst(hurry.await, Effect.sleep(early)), wake.await)
          : wake.await
      yield* Effect.raceFirst(woken, Effect.sleep(pause))
    }
  })

export const tracker: Effect.Effect<Tracker, never, Provider> = ProviderState.make(
  Effect.gen(function* () {
    const provider = yield* Provider
    const scope = yield* Effect.scope
    const runFork = Runtime.runFork(yield* Effect.runtime<never>())
    const [wake, hurry] = [yield* Effect.makeLatch(), yield* Effect.makeLatch()]
    const refresh = Effect.andThen(hurry.open, wake.open)
    /** How many scopes hold each. */
    const holds = new Map<Observer, number>()
    const observers = () => [...holds.keys()]
    let running: { latest?: Header; fiber?: Fiber.RuntimeFiber<never> } | undefined
    let closed: TransportError | undefined

    yield* Effect.addFinalizer(() =>
      Effect.sync(() => {
        const fields = { reason: "Closed", detail: "the Provider's scope is closed", mayHaveArrived: false } as const
        closed = new TransportError({ method: "eth_getBlockByNumber", ...fields })
        for (const observer of observers()) observer.onLockout?.(closed, true)
      })
    )

    const start = () => {
      const run: NonNullable<typeof running> = {}
      running = run
      const onLook = (head: Header) => {
        if (running !== run) return Effect.void
        run.latest = head
        return Effect.forEach(observers(), (observer) => observer.onLook(head), { discard: true })
      }
      run.fiber = runFork(watch(provider, { wake, hurry, observers, onLook }), { scope })
    }

    /** Gives whether the observer is new to a tracker that was running. */
    const join = (observer: Observer) =>
      Effect.sync(() => {
        const isLate = running !== undefined && !holds.has(observer)
        holds.set(observer, (holds.get(observer) ?? 0) + 1)
        if (closed) observer.onLockout?.(closed, true)
        if (!running) start()
        return isLate
      })

    const leave = (observer: Observer) =>
      Effect.suspend(() => {
        holds.set(observer, holds.get(observer)! - 1)
        if (holds.get(observer) === 0) holds.delete(observer)
        const fiber = holds.size === 0 ? running?.fiber : undefined
        if (!fiber) return Effect.void
        running = undefined
        return Fiber.interrupt(fiber)
      })

    const hold = (observer: Observer) => Effect.acquireRelease(join(observer), () => leave(observer))

    const listen = Effect.gen(function* () {
      const queue = yield* Queue.sliding<Head>(1)
      let offered: Header | undefined
      const onLook = (head: Header) => {
        if (head.hash === offered?.hash) return Effect.void
        offered = head
        return Queue.offer(queue, headOf(head))
      }
      yield* hold({ isPaced: false, onLook })
      if (running?.latest) yield* onLook(running.latest)
      yield* hurry.open
      return queue
    })

    return {
      listen,
      observe: (observer) => Effect.flatMap(hold(observer), (isLate) => (isLate ? refresh : Effect.void)),
      refresh
    }
  })
)

/** The newest block that the node knows. */
export interface Head {
  readonly number: bigint
  readonly hash: Hex
  readonly parentHash: Hex
  readonly timestamp: bigint
  readonly baseFeePerGas?: bigint
}
