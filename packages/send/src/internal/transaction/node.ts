// What the sender asks of a node before a transaction is mined.

import type { Account } from "@effect-web3/account"
import type { Entry, Version } from "@effect-web3/journal"
import type { Address, Hex } from "@effect-web3/primitives"
import { AmbientBlock, type BlockHeader, Eth, type ProviderError } from "@effect-web3/provider"
import { Fees, type Params } from "@effect-web3/transaction"
import { Effect } from "effect"
import { latestBlock } from "../blocks.js"
import { transactionOf } from "../entry.js"
import type { Begun, Rpc, Runtime } from "../runtime.js"

/** The newest block, and what gas costs there. */
export interface Quote {
  readonly block: BlockHeader
  readonly market: Fees.Market
}

export interface Pricing {
  /** Concurrent sends share one. */
  readonly quote: Begun<Quote, ProviderError>
}

export interface GasEstimator {
  readonly estimate: (from: Address, params: Params) => Rpc<bigint>
  /** The gas for an empty transfer to oneself, which is more on some rollups, and for an account with code. */
  readonly forNothing: (from: Address) => Rpc<bigint>
}

export interface Broadcaster {
  /** Offers a version, and gives the node's name for it. `undefined` when this signer cannot. */
  readonly broadcast: (entry: Entry, version: Version, signer: Account.Signer) => Rpc<Hex> | undefined
}

export interface Node extends Pricing, GasEstimator, Broadcaster {}

const readQuote: Rpc<Quote> = Effect.flatMap(latestBlock, (block) =>
  Effect.map(Fees.market(block), (market) => ({ block, market }))
)

const gasForNothing = (from: Address): Rpc<bigint> =>
  Effect.catchIf(
    AmbientBlock.ignore(Eth.estimateGas({ from, to: from, value: 0n })),
    (error) => error._tag === "NodeError" && error.kind === "Reverted",
    // If its code refuses the transfer, the revert still uses up the nonce.
    () => Effect.succeed(100_000n)
  )

export const makeNode = ({ share }: Runtime): Node => ({
  quote: share("quote", readQuote),
  estimate: (from, { to, value, data, accessList, authorizationList }) =>
    AmbientBlock.ignore(Eth.estimateGas({ from, to, value, data, accessList, authorizationList })),
  forNothing: (from) => Effect.flatten(share(`nothing:${from}`, gasForNothing(from))),
  broadcast: (entry, version, signer) => {
    if (version.raw !== undefined) return Eth.sendRawTransaction(version.raw)
    return signer._tag === "Node" ? signer.sendTransaction(transactionOf(entry, version)) : undefined
  }
})
