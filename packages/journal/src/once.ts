import { Effect } from "effect"
import { dual } from "effect/Function"
import type { Journal } from "./Journal.js"
import { CurrentKey } from "./key.js"

/**
 * Makes the send inside happen at most once for this key, across retries, crashes and replicas. The same content
 * under the same key joins the first send or gives its outcome, and other content fails with `KeyConflict`.
 *
 * @example
 * ```ts
 * import { Effect } from "effect"
 * import { Journal, once, send } from "effect-web3"
 *
 * const pay = send({ to: "0x00000000000000000000000000000000000a11ce", value: 1n }).pipe(
 *   once("invoice:42"),
 *   Effect.provide(Journal.layerFile("sends.log"))
 * )
 * ```
 */
export const once: {
  (key: string): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E, R | Journal>
  <A, E, R>(self: Effect.Effect<A, E, R>, key: string): Effect.Effect<A, E, R | Journal>
} = dual(2, <A, E, R>(self: Effect.Effect<A, E, R>, key: string) => Effect.provideService(self, CurrentKey, { key }))
