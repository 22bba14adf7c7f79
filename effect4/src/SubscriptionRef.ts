import * as Effect from "effect/Effect"
import type { Stream } from "effect/Stream"
import * as SubscriptionRef from "effect/SubscriptionRef"

export { set } from "effect/SubscriptionRef"

/** In Effect 3, `changes` is a property and not a function. */
export const make = <A>(
  value: A
): Effect.Effect<SubscriptionRef.SubscriptionRef<A> & { readonly changes: Stream<A> }> =>
  Effect.map(SubscriptionRef.make(value), (ref) => Object.assign(ref, { changes: SubscriptionRef.changes(ref) }))
