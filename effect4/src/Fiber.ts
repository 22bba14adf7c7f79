import * as Effect from "effect/Effect"
import type { Exit } from "effect/Exit"
import * as Fiber from "effect/Fiber"
import { later } from "./internal/later.js"

export { type Fiber, type Fiber as RuntimeFiber, interrupt, interruptAll } from "effect/Fiber"

const await_ = <A, E>(self: Fiber.Fiber<A, E>): Effect.Effect<Exit<A, E>> =>
  Effect.suspend(() => (self.pollUnsafe() === undefined ? later(Fiber.await(self)) : Fiber.await(self)))

export { await_ as await }

export const join = <A, E>(self: Fiber.Fiber<A, E>): Effect.Effect<A, E> => Effect.flatten(await_(self))

/** The fiber's finalizers run after the caller has returned, as in Effect 3. */
export const interruptFork = <A, E>(self: Fiber.Fiber<A, E>): Effect.Effect<void> =>
  Effect.sync(() => queueMicrotask(() => self.interruptUnsafe()))
