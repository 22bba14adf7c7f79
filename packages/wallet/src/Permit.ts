import type { Account, AccountError } from "@effect-web3/account"
import type { Address } from "@effect-web3/primitives"
import type { Provider, ProviderError } from "@effect-web3/provider"
import type { InvalidRequest, NoContract } from "@effect-web3/transaction"
import { Effect } from "effect"
import type { Permit, Terms } from "./internal/permit.js"

export type { Permit, Terms } from "./internal/permit.js"

/** Signs an allowance of the Account's tokens (ERC-2612), which anyone can then give to the token's `permit`. */
export const sign = (
  token: Address | { readonly address: Address },
  terms: Terms
): Effect.Effect<
  Permit,
  InvalidRequest | NoContract | AccountError | ProviderError,
  Provider.Provider | Account.Account
> =>
  Effect.flatMap(
    Effect.promise(() => import("./internal/permit.js")),
    ({ sign }) => sign(typeof token === "object" ? token.address : token, terms)
  )
