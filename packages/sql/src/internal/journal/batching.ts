import { Deferred, Effect, Exit } from "effect"

/** In the order of the requests. */
export type Answers<A, E> = ReadonlyArray<Exit.Exit<A, E>>

/** If it fails, all the requests do. `"Refused"`: it did nothing, for the fault of one among several. */
type Serve<Request, A, E> = (requests: ReadonlyArray<Request>) => Effect.Effect<Answers<A, E> | "Refused", E>

interface Waiter<Request, A, E> {
  readonly request: Request
  readonly answer: Deferred.Deferred<A, E>
}

// A statement's parameters are limited, and so is the time for its answer.
const batchLimit = 256

/**
 * Serves each named queue one batch at a time: what comes during a batch shares the next, so a lone request waits for
 * nobody. One that is interrupted leaves its queue, but not a batch that has begun.
 */
export const batching = <Request, A, E>(
  serve: Serve<Request, A, E>
): ((name: string, request: Request) => Effect.Effect<A, E>) => {
  type Queue = Set<Waiter<Request, A, E>>
  const queues = new Map<string, Queue>()

  const take = (queue: Queue): ReadonlyArray<Waiter<Request, A, E>> => {
    const batch: Array<Waiter<Request, A, E>> = []
    for (const waiter of queue) {
      queue.delete(waiter)
      if (batch.push(waiter) === batchLimit) break
    }
    return batch
  }

  const answerAll: (batch: ReadonlyArray<Waiter<Request, A, E>>) => Effect.Effect<void> = Effect.fnUntraced(
    function* (batch) {
      const served = yield* Effect.exit(serve(batch.map(({ request }) => request)))
      const answers = Exit.isSuccess(served) ? served.value : batch.map(() => Exit.failCause(served.cause))
      if (answers === "Refused") {
        const half = Math.ceil(batch.length / 2)
        return yield* Effect.zipRight(answerAll(batch.slice(0, half)), answerAll(batch.slice(half)))
      }
      for (const [at, exit] of answers.entries()) yield* Deferred.done(batch[at]!.answer, exit)
    }
  )

  const drain = Effect.fnUntraced(function* (name: string, queue: Queue) {
    while (queue.size > 0) yield* answerAll(take(queue))
    queues.delete(name)
  })

  // The queue's fiber is no caller's child, since the others depend on it. It ends when the queue is empty.
  const join = (name: string, waiter: Waiter<Request, A, E>): Effect.Effect<Queue> =>
    Effect.suspend(() => {
      const running = queues.get(name)
      if (running !== undefined) return Effect.succeed(running.add(waiter))
      const queue = new Set([waiter])
      queues.set(name, queue)
      return Effect.as(Effect.forkDaemon(Effect.interruptible(drain(name, queue))), queue)
    })

  return (name, request) =>
    Effect.flatMap(Deferred.make<A, E>(), (answer) => {
      const waiter = { request, answer }
      return Effect.acquireUseRelease(
        join(name, waiter),
        () => Deferred.await(answer),
        (queue) => Effect.sync(() => queue.delete(waiter))
      )
    })
}
