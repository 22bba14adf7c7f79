// What a Journal keeps of a keyed extrinsic.
import { JournalFormat } from "@effect-web3/journal"
import { Hex } from "@effect-web3/primitives"
import { Option, Predicate, Schema } from "effect"
import type { Call } from "../extrinsic.js"
import { hashOf } from "../hashing.js"
import type { Event } from "../receipt.js"

const Count = Schema.NonNegativeInt

const DetailSchema = Schema.Struct({
  /** Two hashes of the call: of its bytes, and of its names and arguments. An upgrade may change either. */
  call: Schema.Tuple(Hex.Schema, Hex.Schema),
  pending: Schema.Struct({
    data: Hex.Schema,
    hash: Hex.Schema,
    address: Schema.String,
    nonce: Count,
    after: Count,
    death: Count,
    isPinned: Schema.optional(Schema.Boolean)
  }),
  /** It holds no nonce, and is offered again only when its key is repeated. Another node may include it all the same. */
  isRefused: Schema.optional(Schema.Boolean),
  /** In a finalized block. */
  place: Schema.optional(Schema.Struct({ blockHash: Hex.Schema, blockNumber: Count, index: Count })),
  /** As JSON. Nodes keep a block's events for minutes, and a key may be repeated after years. */
  events: Schema.optional(Schema.String),
  failure: Schema.optional(Schema.Struct({ pallet: Schema.String, error: Schema.String, docs: Schema.String }))
})

export type Detail = typeof DetailSchema.Type

export type Entry = JournalFormat.Foreign<Detail>

export const kind = "polkadot"

export const detail: JournalFormat.Codec<Detail> = JournalFormat.codec("an extrinsic", DetailSchema)

/** The id of the key that has signed some bytes. */
export const owner: JournalFormat.Codec<string> = JournalFormat.codec("an extrinsic's key", Schema.String)

// No name in a runtime has a dollar sign.
const toJson = (value: unknown): string =>
  JSON.stringify(value, (_, part) => (typeof part === "bigint" ? { $bigint: String(part) } : part))

export const encodeEvents: (events: ReadonlyArray<Event>) => string = toJson

export const decodeEvents = (text: string): ReadonlyArray<Event> =>
  JSON.parse(text, (_, part: unknown) => {
    if (!Predicate.isRecord(part)) return part
    if (typeof part.$bigint === "string") return BigInt(part.$bigint)
    if (part._id !== "Option") return part
    return part._tag === "Some" ? Option.some(part.value) : Option.none()
  })

export const hashesOf = ({ pallet, name, args, data }: Call): Detail["call"] => [
  hashOf(data),
  hashOf(Hex.fromText(toJson([pallet, name, args])))
]
