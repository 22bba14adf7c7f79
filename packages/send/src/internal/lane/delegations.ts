// An EIP-7702 authorization uses up a nonce of its signer, from inside anyone's transaction.
import type { Address } from "@effect-web3/primitives"
import type { Authorization } from "@effect-web3/transaction"
import { Effect } from "effect"
import { authorityOf } from "../content.js"

export interface Delegation {
  readonly authority: Address
  readonly nonce: number
  /** The contract that it delegates to. */
  readonly address: Address
}

/** Those of a list that can be valid on this chain. */
export const delegationsOf = (
  list: ReadonlyArray<Authorization>,
  chainId: number
): Effect.Effect<ReadonlyArray<Delegation>> =>
  Effect.forEach(
    list.filter((signed) => signed.chainId === 0 || signed.chainId === chainId),
    (signed) =>
      Effect.map(authorityOf(signed), (authority) =>
        authority ? [{ authority, nonce: signed.nonce, address: signed.address }] : []
      )
  ).pipe(Effect.map((found) => found.flat()))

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
