import { Deferred, Effect, Exit, Queue, Schedule, type Scope, Stream, Take } from "effect"
import { type JsonRpcError, TransportError } from "../Errors.js"
import type { Subscription } from "./model.js"
import type { Sink } from "./wire.js"

const reconnection = Schedule.exponential("100 millis").pipe(
  Schedule.union(Schedule.spaced("5 seconds")),
  Schedule.jittered,
  Schedule.resetAfter("1 minute")
)

/** The notifications of a subscription, over as many connections as it takes. */
export const notifications = (
  subscription: Subscription,
  open: (sink: Sink) => Effect.Effect<void, JsonRpcError, Scope.Scope>
): Stream.Stream<unknown, JsonRpcError> =>
  Effect.gen(function* () {
    const { bufferSize = 16_384, method, onSubscribed = Effect.void, resubscribe = true } = subscription
    const queue = yield* Queue.unbounded<Take.Take<unknown, JsonRpcError>>()
    let wasAccepted = false
    let waiting = 0

    const overflow = () => {
      const detail = `more than ${bufferSize} notifications wait for the consumer. Read faster, or raise bufferSize`
      return new TransportError({ reason: "TooLarge", method, detail, mayHaveArrived: true })
    }

    const oneConnection = Effect.gen(function* () {
      const ended = yield* Deferred.make<never, JsonRpcError>()
      let isOver = false
      const onEnd = (error: JsonRpcError) => {
        isOver = true
        Deferred.unsafeDone(ended, Exit.fail(error))
      }
      const onValue = (value: unknown) => {
        if (isOver) return
        if (waiting >= bufferSize) return onEnd(overflow())
        waiting++
        Queue.unsafeOffer(queue, Take.of(value))
      }
      yield* open({ onValue, onEnd })
      wasAccepted = true
      yield* onSubscribed
      return yield* Deferred.await(ended)
    })

    yield* Effect.scoped(oneConnection).pipe(
      Effect.retry({ schedule: reconnection, while: (error) => resubscribe && wasAccepted && error.isTransient }),
      Effect.catchAllCause((cause) => Queue.offer(queue, Take.failCause(cause))),
      Effect.interruptible,
      Effect.forkScoped
    )
    return Stream.fromQueue(queue).pipe(
      Stream.flattenTake,
      Stream.map((value) => {
        waiting--
        return value
      })
    )
  }).pipe(Stream.unwrapScoped)
