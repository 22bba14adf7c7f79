// An EIP-7702 authorization uses up a nonce of its signer, from inside anyone's transaction.
import type { Address } from "@effect-web3/primitives"
import type { Authorization, Params } from "@effect-web3/transaction"
import { Effect } from "effect"
import { authorityOf } from "../content.js"

export interface Delegation {
  readonly authority: Address
  readonly nonce: number
}

/** Those of a list that can be valid on this chain. */
export const delegationsOf = (
  list: ReadonlyArray<Authorization>,
  chainId: number
): Effect.Effect<ReadonlyArray<Delegation>> =>
  Effect.forEach(
    list.filter((signed) => signed.chainId === 0 || signed.chainId === chainId),
    (signed) => Effect.map(authorityOf(signed), (authority) => (authority ? [{ authority, nonce: signed.nonce }] : []))
  ).pipe(Effect.map((found) => found.flat()))

/** The contract that an address delegates to in a send with these parameters, if it does. */
export const delegateOf = (address: Address, { authorizationList = [] }: Params): Effect.Effect<Address | undefined> =>
  Effect.map(
    Effect.forEach(authorizationList, authorityOf),
    (authorities) => authorizationList[authorities.lastIndexOf(address)]?.address
  )

/** The delegations in one Provider's open sends. Their signers' lanes leave those nonces to them. */
export class OpenDelegations {
  readonly #open = new Set<ReadonlyArray<Delegation>>()

  /** Gives the function that takes them out again. */
  add(delegations: ReadonlyArray<Delegation>): () => void {
    this.#open.add(delegations)
    return () => void this.#open.delete(delegations)
  }

  noncesOf(address: Address): ReadonlyArray<number> {
    return [...this.#open].flat().flatMap(({ authority, nonce }) => (authority === address ? [nonce] : []))
  }
}
