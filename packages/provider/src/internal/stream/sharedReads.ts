import { Deferred, Effect, Exit, FiberId } from "effect"

/** Lets many fibers share one read for each key, and keeps the newest results. A failure is not kept. */
export class SharedReads<K, A, E> {
  private reads = new Map<K, Effect.Effect<A | undefined, E>>()

  constructor(private readonly capacity: number) {}

  get(key: K, read: Effect.Effect<A, E>): Effect.Effect<A, E> {
    return Effect.uninterruptibleMask((restore) => {
      const shared = this.reads.get(key)
      if (shared) {
        // Nothing comes of a read whose fiber was interrupted, so the next one takes over.
        return restore(
          Effect.flatMap(shared, (value) => (value === undefined ? this.get(key, read) : Effect.succeed(value)))
        )
      }
      const result = Deferred.unsafeMake<A | undefined, E>(FiberId.none)
      const waiting = Deferred.await(result)
      this.reads.set(key, waiting)
      return Effect.onExit(restore(read), (exit) => {
        if (this.reads.get(key) === waiting) {
          this.reads.delete(key)
          if (Exit.isSuccess(exit)) this.set(key, exit.value)
        }
        return Deferred.done(result, Exit.isInterrupted(exit) ? Exit.succeed(undefined) : exit)
      })
    })
  }

  set(key: K, value: A): void {
    if (this.capacity === 0) return
    this.reads.set(key, Exit.succeed(value))
    if (this.reads.size > this.capacity) this.reads.delete(this.reads.keys().next().value!)
  }

  /** A result that is at hand. */
  peek(key: K): A | undefined {
    const read = this.reads.get(key)
    return Exit.isExit(read) && Exit.isSuccess(read) ? (read.value as A) : undefined
  }

  clear(): void {
    this.reads.clear()
  }
}
