import { Effect } from "effect"

/** Wakes all who wait for the next change of something. It costs a waiter far less than a Queue or a race does. */
export class Signal<E> {
  private waiters = new Set<(outcome: Effect.Effect<void, E>) => void>()
  private end: Effect.Effect<never, E> | undefined
  /** Counts the changes. */
  version = 0

  /** Returns once there has been a change after that version. */
  awaitAfter(version: number): Effect.Effect<void, E> {
    return Effect.async((resume) => {
      if (this.end || this.version !== version) return resume(this.end ?? Effect.void)
      this.waiters.add(resume)
      return Effect.sync(() => this.waiters.delete(resume))
    })
  }

  notify(): void {
    this.version++
    this.wake(Effect.void)
  }

  /** Fails those who wait now, and if it is final, all later ones too. */
  fail(error: E, isFinal: boolean): void {
    if (isFinal) this.end = Effect.fail(error)
    this.wake(Effect.fail(error))
  }

  private wake(outcome: Effect.Effect<void, E>): void {
    const waiters = this.waiters
    this.waiters = new Set()
    for (const resume of waiters) resume(outcome)
  }
}
