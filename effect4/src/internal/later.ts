import * as Effect from "effect/Effect"

// Effect 4 runs a waiting fiber inside the call that wakes it. Effect 3 runs it after that call, and the source relies on
// this: it wakes waiters in the middle of changing its state.

/** Goes on after the code that ends this wait has returned. */
export const later = <A, E>(wait: Effect.Effect<A, E>): Effect.Effect<A, E> =>
  Effect.flatMap(Effect.exit(wait), (exit) => Effect.callback<A, E>((resume) => queueMicrotask(() => resume(exit))))
