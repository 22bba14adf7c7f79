import { Effect } from "effect"
import { dual } from "effect/Function"
import type { Journal } from "./Journal.js"
import { CurrentKey } from "./key.js"

/**
 * Makes the send inside happen at most once for this key, across retries, crashes and replicas. The same content
 * under the same key joins the first send or gives its outcome, and other content fails with `KeyConflict`.
 */
export const once: {
  (key: string): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R | Journal>
  <A, E, R>(self: Effect.Effect<A, E, R>, key: string): Effect.Effect<A, E, R | Journal>
} = dual(2, <A, E, R>(self: Effect.Effect<A, E, R>, key: string) => Effect.provideService(self, CurrentKey, { key }))
