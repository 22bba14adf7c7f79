import * as Effect from "effect/Effect"
import type { Fiber } from "effect/Fiber"
import * as Latch4 from "effect/Latch"
import type { Scope } from "effect/Scope"
import { interruptFork, join } from "../Fiber.js"
import { later } from "./later.js"

/** Effect 4 would let a fork inside `uninterruptible` be interrupted. */
const inherit = { uninterruptible: "inherit" } as const

export const fork = <A, E, R>(self: Effect.Effect<A, E, R>): Effect.Effect<Fiber<A, E>, never, R> =>
  Effect.forkChild(self, inherit)

export const forkDaemon = <A, E, R>(self: Effect.Effect<A, E, R>): Effect.Effect<Fiber<A, E>, never, R> =>
  Effect.forkDetach(self, inherit)

export const forkScoped = <A, E, R>(self: Effect.Effect<A, E, R>): Effect.Effect<Fiber<A, E>, never, R | Scope> =>
  Effect.forkScoped(self, inherit)

export const forkIn = <A, E, R>(self: Effect.Effect<A, E, R>, scope: Scope): Effect.Effect<Fiber<A, E>, never, R> =>
  Effect.forkIn(self, scope, inherit)

export const disconnect = <A, E, R>(self: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
  Effect.uninterruptibleMask((restore) =>
    Effect.flatMap(forkDaemon(restore(self)), (fiber) =>
      Effect.onInterrupt(restore(join(fiber)), () => interruptFork(fiber))
    )
  )

type Register<A, E, R> = (
  resume: (effect: Effect.Effect<A, E, R>) => void,
  signal: AbortSignal
) => void | Effect.Effect<void, never, R>

/** A fiber that waits goes on after `resume` has returned, as in Effect 3. */
export const async = <A, E = never, R = never>(register: Register<A, E, R>): Effect.Effect<A, E, R> => {
  const start: Register<A, E, R> = (resume, signal) => {
    let isWaiting = false
    const cancel = register((effect) => (isWaiting ? queueMicrotask(() => resume(effect)) : resume(effect)), signal)
    isWaiting = true
    return cancel
  }
  // A signal is made only for a function that names it.
  return Effect.callback(register.length > 1 ? start : (resume) => start(resume, undefined as never))
}

export interface Latch {
  readonly await: Effect.Effect<void>
  readonly open: Effect.Effect<void>
  readonly close: Effect.Effect<void>
  readonly unsafeOpen: () => void
  readonly unsafeClose: () => void
  readonly whenOpen: <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R>
}

export const unsafeMakeLatch = (isOpen?: boolean): Latch => {
  const latch = Latch4.makeUnsafe(isOpen)
  const opened = Effect.suspend(() => (latch.isOpen() ? Effect.void : later(latch.await)))
  return {
    await: opened,
    open: Effect.asVoid(latch.open),
    close: Effect.asVoid(latch.close),
    unsafeOpen: () => void latch.openUnsafe(),
    unsafeClose: () => void latch.closeUnsafe(),
    whenOpen: (self) => Effect.andThen(opened, self)
  }
}

export const makeLatch = (isOpen?: boolean): Effect.Effect<Latch> => Effect.sync(() => unsafeMakeLatch(isOpen))
