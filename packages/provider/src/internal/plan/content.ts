// What a plan takes from one block, and the JSON in which a mark keeps that, so that a reorg can remove the same events.
import type { Address, Hex } from "@effect-web3/primitives"
import { Record as Rec } from "effect"
import type { Block, Log, Receipt, Transaction } from "../../Results.js"
import {
  address,
  array,
  type Codec,
  count,
  hash,
  nullable,
  optional,
  quantity,
  record,
  struct,
  text
} from "../codec.js"
import * as results from "../results.js"
import { type Entry, inChainOrder } from "../stream/completeness.js"
import { entries } from "../stream/getLogs.js"
import { type BlockRef, hexOf } from "../stream/header.js"

/** A transfer that joined the canonical chain, or one that was delivered and has left it. */
export interface TransferEvent {
  readonly _tag: "Added" | "Removed"
  /** The same on every run. It holds the block's hash, so a transfer that a reorg moves gets a new one. */
  readonly id: string
  /** Null for ether. */
  readonly token: Address | null
  /** The zero address for a mint, and for a validator's withdrawal. */
  readonly from: Address
  readonly to: Address
  readonly value: bigint
  readonly blockNumber: bigint
  readonly blockHash: Hex
  /** Null for a validator's withdrawal. */
  readonly transactionHash: Hex | null
}

/** Ether that changes hands. Withdrawals have no transaction, and follow the block's last. */
export interface Payment {
  readonly from: Address
  readonly to: Address
  readonly value: bigint
  readonly transactionHash: Hex | null
  readonly transactionIndex: number
  /** Zero for the transaction's own value, and from one up for what its contracts send. Or a withdrawal's index. */
  readonly index: number
}

/** A result, and the JSON that it came from. */
export interface Sent<A> {
  readonly value: A
  readonly data: unknown
}

export const sent =
  <A>(codec: Codec<A>): Codec<Sent<A>> =>
  (data) => ({ value: codec(data), data })

export interface Content extends BlockRef {
  readonly logs: ReadonlyArray<Entry>
  readonly payments?: ReadonlyArray<Payment> | undefined
  readonly timestamp?: bigint | undefined
  /** With whole transactions, if any part wants them. */
  readonly block?: Sent<Block<Hex | Transaction>> | undefined
  readonly transactions?: Readonly<Record<string, Sent<Transaction>>> | undefined
  readonly receipts?: Readonly<Record<string, Sent<Receipt>>> | undefined
}

export const withoutData = (log: Log): Entry => ({ log, data: undefined })

export const toJson = ({
  block,
  hash,
  logs,
  number,
  payments,
  receipts,
  timestamp,
  transactions
}: Content): unknown => ({
  number: hexOf(number),
  hash,
  logs: logs.map(({ data }) => data),
  payments: payments?.map((payment) => ({ ...payment, value: hexOf(payment.value) })),
  timestamp: timestamp === undefined ? undefined : hexOf(timestamp),
  block: block?.data,
  transactions: transactions && Rec.map(transactions, ({ data }) => data),
  receipts: receipts && Rec.map(receipts, ({ data }) => data)
})

export const fromJson: Codec<Content> = struct({
  number: quantity,
  hash,
  logs: (input) => inChainOrder(entries(input)),
  payments: optional(
    array(
      struct({
        from: address,
        to: address,
        value: quantity,
        transactionHash: nullable(hash),
        transactionIndex: count,
        index: count
      })
    )
  ),
  timestamp: optional(quantity),
  block: optional(sent(results.block)),
  transactions: optional(record(text, sent(results.transaction))),
  receipts: optional(record(text, sent(results.receipt)))
})
