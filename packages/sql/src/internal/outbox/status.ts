import { Address, Hex } from "@effect-web3/primitives"
import type { JournalFormat } from "@effect-web3/send"
import { Schema } from "effect"
import { codec } from "./codec.js"

/** Why an item is not out. */
export interface Waiting {
  /** `InsufficientFunds`, `Stalled`, `NoAccount`, or the tag of the error that its last try ended with. */
  readonly reason: string
  readonly message: string
}

/** The transaction that was mined for an item. `fee` is in wei, as `Receipt.fee` counts it. */
export interface Mined {
  readonly hash: Hex
  readonly from: Address
  readonly blockNumber: bigint
  readonly fee: bigint
}

/** An item that paid nothing may still have cost a fee: that of its revert, or of its cancellation. */
type MaybeMined = Mined | ({ readonly fee: bigint } & { readonly [Name in Exclude<keyof Mined, "fee">]?: undefined })

export interface Failure {
  readonly _tag: "Failed"
  /** The tag of the error: `Reverted`, `NoContract`, `Rejected`, `InvalidRequest` or `KeyConflict`. */
  readonly reason: string
  readonly message: string
  /** What a revert returned. */
  readonly data?: Hex | undefined
}

export type Final =
  ({ readonly _tag: "Confirmed" } & Mined) | (Failure & MaybeMined) | ({ readonly _tag: "Cancelled" } & MaybeMined)

/** Where an item stands. The last three are final. */
export type Status =
  | { readonly _tag: "Queued"; readonly waiting?: Waiting | undefined }
  | {
      readonly _tag: "Pending"
      readonly from: Address
      readonly nonce: number
      readonly hashes: ReadonlyArray<Hex>
      readonly waiting?: Waiting | undefined
    }
  | Final

/** How an item ended. */
export type Outcome = { readonly key: string } & Final

export const cancelled: Final = { _tag: "Cancelled", fee: 0n }

export const waiting: JournalFormat.Codec<Waiting> = codec(
  "a reason to wait",
  Schema.Struct({ reason: Schema.String, message: Schema.String })
)

const FinalSchema = Schema.Struct({
  _tag: Schema.Literal("Confirmed", "Failed", "Cancelled"),
  reason: Schema.optional(Schema.String),
  message: Schema.optional(Schema.String),
  data: Schema.optional(Hex.Schema),
  hash: Schema.optional(Hex.Schema),
  from: Schema.optional(Address.Schema),
  blockNumber: Schema.optional(Schema.BigInt),
  fee: Schema.BigInt
}).pipe(
  Schema.filter((stored): stored is Final => {
    const places = [stored.hash, stored.from, stored.blockNumber].filter((field) => field !== undefined).length
    const isExplained = stored._tag !== "Failed" || (stored.reason !== undefined && stored.message !== undefined)
    return isExplained && (places === 3 || (places === 0 && stored._tag !== "Confirmed"))
  })
)

export const final: JournalFormat.Codec<Final> = codec<Final, typeof FinalSchema.Encoded>("an outcome", FinalSchema)
