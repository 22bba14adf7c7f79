import { Effect, type Layer } from "effect"
import { dual } from "effect/Function"
import { Account } from "./internal/model.js"

type Source<E, R> = Account | Layer.Layer<Account, E, R>

/**
 * Runs an effect with an Account, given as a value or as a Layer.
 *
 * @example
 * ```ts
 * import { Account, send, withAccount } from "effect-web3"
 *
 * const pay = send({ to: "0x00000000000000000000000000000000000a11ce", value: 1n }).pipe(withAccount(Account.layerConfig))
 * ```
 */
export const withAccount: {
  <E2 = never, R2 = never>(
    account: Source<E2, R2>
  ): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E | E2, Exclude<R, Account> | R2>
  <A, E, R, E2 = never, R2 = never>(
    self: Effect.Effect<A, E, R>,
    account: Source<E2, R2>
  ): Effect.Effect<A, E | E2, Exclude<R, Account> | R2>
} = dual(2, <A, E, R, E2, R2>(self: Effect.Effect<A, E, R>, account: Source<E2, R2>) =>
  "signer" in account ? Effect.provideService(self, Account, account) : Effect.provide(self, account)
)
