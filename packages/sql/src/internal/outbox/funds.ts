// What an item needs and what an account has. It is a forecast that keeps items from accounts that would hold them up.
import { type Address, Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import type { JournalFormat } from "@effect-web3/send"
import { Fees } from "@effect-web3/transaction"
import { Effect } from "effect"

export type Rpc<A> = Effect.Effect<A, ProviderError, Provider.Provider>

/** What a send takes from its account. */
export interface Cost {
  readonly wei: bigint
  readonly token?: { readonly address: Address; readonly amount: bigint } | undefined
}

export const plainTransfer = 21_000n
/** What is kept for a call whose gas is not known yet. */
const usualCall = 150_000n

export const usualGas = ({ data }: JournalFormat.Content): bigint => (data === "0x" ? plainTransfer : usualCall)

/** ERC-20's `transfer(address,uint256)`. */
const transfer = /^0xa9059cbb[0-9a-f]{64}([0-9a-f]{64})$/

export const costOf = ({ to, value, data }: JournalFormat.Content, fee: bigint): Cost => {
  const amount = transfer.exec(data)?.[1]
  const token = to === null || amount === undefined ? undefined : { address: to, amount: BigInt(`0x${amount}`) }
  return { wei: value + fee, token }
}

/** The most that an open send may take. */
export const costOfEntry = ({ content, versions, operation }: JournalFormat.Entry): Cost => {
  const last = versions.at(-1)
  return costOf(content, last === undefined || operation ? 0n : last.gasLimit * Fees.ceiling(last.fees))
}

/** `undefined` when the contract does not answer as a token does. */
const askToken = (to: Address, data: Hex): Rpc<bigint | undefined> =>
  Eth.call({ to, data }, "latest").pipe(
    Effect.map((result) => (Hex.size(result) === 32 ? BigInt(result) : undefined)),
    Effect.catchIf(
      (error) => error._tag === "NodeError" && !error.isTransient,
      () => Effect.succeed(undefined)
    )
  )

/** The node's answers for one round of assignments. Each is asked for once, and a failure is remembered too. */
export class Balances {
  readonly #answers = new Map<string, Rpc<unknown>>()

  /** What gas costs now. */
  readonly market: Rpc<Fees.Market> = this.#once(
    "market",
    Effect.flatMap(Eth.getBlockByNumber("latest"), (block) => Fees.market(block._tag === "Some" ? block.value : {}))
  )

  wei(owner: Address): Rpc<bigint> {
    return this.#once(owner, Eth.getBalance(owner, "latest"))
  }

  tokens(token: Address, owner: Address): Rpc<bigint | undefined> {
    return this.#once(`${token}:${owner}`, askToken(token, `0x70a08231${owner.slice(2).padStart(64, "0")}`))
  }

  totalSupply(token: Address): Rpc<bigint | undefined> {
    return this.#once(`${token}:supply`, askToken(token, "0x18160ddd"))
  }

  /** What an account would lack for a cost, after the others that it has to meet. `undefined` when nothing. */
  shortfall(owner: Address, { wei, token }: Cost, others: ReadonlyArray<Cost>): Rpc<string | undefined> {
    return Effect.gen(this, function* () {
      const free = others.reduce((rest, other) => rest - other.wei, yield* this.wei(owner))
      if (free < wei) return `${wei - free} wei`
      const held = token && (yield* this.tokens(token.address, owner))
      if (token === undefined || held === undefined) return undefined
      const { address, amount } = token
      const left = others.reduce((rest, { token }) => (token?.address === address ? rest - token.amount : rest), held)
      // Nobody can fund a transfer of more than there is, so it is let through to revert.
      if (left >= amount || amount > ((yield* this.totalSupply(address)) ?? amount)) return undefined
      return `${amount - left} of the token ${address}`
    })
  }

  #once<A>(name: string, question: Rpc<A>): Rpc<A> {
    return Effect.suspend(
      () =>
        (this.#answers.get(name) as Rpc<A> | undefined) ??
        Effect.flatMap(Effect.cached(question), (once) => this.#answers.set(name, once).get(name) as Rpc<A>)
    )
  }
}
