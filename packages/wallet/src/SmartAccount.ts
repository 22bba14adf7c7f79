import { Account } from "@effect-web3/account"
import type { InvalidRequest } from "@effect-web3/transaction"
import { Effect, Layer, type Scope } from "effect"
import type { Options } from "./internal/smart/options.js"

export type { Options } from "./internal/smart/options.js"

/** An ERC-4337 account, whose sends are user operations. It keeps them moving until the scope closes. */
export const make = (options: Options): Effect.Effect<Account.Account, InvalidRequest, Scope.Scope> =>
  Effect.flatMap(
    Effect.promise(() => import("./internal/smart/account.js")),
    ({ open }) => open(options)
  )

/** `make` as a Layer. */
export const layer = (options: Options): Layer.Layer<Account.Account, InvalidRequest> =>
  Layer.scoped(Account.Account, make(options))
