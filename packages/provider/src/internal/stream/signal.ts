import { Effect } from "effect"

/** Wakes all who wait for the next change of something. It costs a waiter far less than a Queue or a race does. */
export class Signal<E> {
  private waiters = new Map<(outcome: Effect.Effect<void, E>) => void, (() => boolean) | undefined>()
  private end: Effect.Effect<never, E> | undefined
  /** Counts the changes. */
  version = 0

  /** Returns once there has been a change after that version. It sleeps through those at which `isDue` is false. */
  awaitAfter(version: number, isDue?: () => boolean): Effect.Effect<void, E> {
    return Effect.async((resume) => {
      if (this.end || this.version !== version) return resume(this.end ?? Effect.void)
      this.waiters.set(resume, isDue)
      return Effect.sync(() => this.waiters.delete(resume))
    })
  }

  notify(): void {
    this.version++
    this.wake(Effect.void, (isDue) => isDue?.() ?? true)
  }

  /** Fails those who wait now, and if it is final, all later ones too. */
  fail(error: E, isFinal: boolean): void {
    if (isFinal) this.end = Effect.fail(error)
    this.wake(Effect.fail(error), () => true)
  }

  private wake(outcome: Effect.Effect<void, E>, wakes: (isDue: (() => boolean) | undefined) => boolean): void {
    for (const [resume, isDue] of [...this.waiters]) {
      if (!wakes(isDue)) continue
      this.waiters.delete(resume)
      resume(outcome)
    }
  }
}
