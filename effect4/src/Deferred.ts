import * as Deferred from "effect/Deferred"
import * as Effect from "effect/Effect"
import { later } from "./internal/later.js"

export { type Deferred, done, doneUnsafe as unsafeDone, fail, failCause, make, poll, succeed } from "effect/Deferred"

export const unsafeMake: <A, E = never>(waiter: undefined) => Deferred.Deferred<A, E> = Deferred.makeUnsafe

const await_ = <A, E>(self: Deferred.Deferred<A, E>): Effect.Effect<A, E> =>
  Effect.suspend(() => (Deferred.isDoneUnsafe(self) ? Deferred.await(self) : later(Deferred.await(self))))

export { await_ as await }
