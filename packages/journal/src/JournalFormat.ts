import { Address, Hex } from "@effect-web3/primitives"
import { Either, ParseResult, Schema } from "effect"
import { JournalError } from "./Errors.js"

/** What a send does. With the chain and the sender, it is what a `once` key stands for. */
export interface Content {
  readonly to: Address | null
  readonly value: bigint
  readonly data: Hex
  readonly authorizationList?:
    | ReadonlyArray<{
        readonly chainId: number
        readonly address: Address
        readonly nonce: number
        readonly yParity: number
        readonly r: Hex
        readonly s: Hex
      }>
    | undefined
}

/** One signing of a send. A node-signed one has no `raw`, and no `hash` until the node has told it. */
export interface Version {
  /** The other two are empty transfers to oneself: one that was asked for, or one that frees a blocked lane. */
  readonly purpose: "send" | "cancel" | "unblock"
  readonly fees:
    | { readonly maxFeePerGas: bigint; readonly maxPriorityFeePerGas: bigint }
    | { readonly gasPrice: bigint }
  readonly gasLimit: bigint
  readonly signedAt: number
  readonly hash?: Hex | undefined
  readonly raw?: Hex | undefined
}

/** A try of a key that a node refused. Another node may hold it, so it counts until its nonce is spent. */
export interface Try {
  readonly content: Content
  readonly version: Version
  /** Whether the refusal was one that another node might not give. */
  readonly isMinable: boolean
}

/** The transaction that the chain showed with a send's nonce. `Refused` has its own hash, and the block of `since`. */
export interface Outcome {
  readonly result: "Mined" | "Reverted" | "Replaced" | "Cancelled" | "Refused"
  readonly hash: Hex
  readonly blockNumber: bigint
  readonly blockHash: Hex
  readonly settledAt: number
  /** What a user operation cost its account. Its `hash` is the bundle's, whose receipt does not tell. */
  readonly fee?: bigint | undefined
}

/** A send that holds a nonce. Nothing of it is broadcast before it has a version. */
export interface Entry {
  readonly id: string
  /** Tells the tries of one key apart. */
  readonly attempt: string
  readonly chainId: number
  readonly from: Address
  readonly nonce: number
  /** Whether the caller chose the nonce. */
  readonly isPinned: boolean
  /** Whether the nonce was free when it was taken, and so becomes free if the send is refused. */
  readonly ownsNonce: boolean
  /** Whether anyone but its author may have broadcast it, after which no refusal is final. */
  readonly isShared: boolean
  readonly content: Content
  readonly accessList?:
    | ReadonlyArray<{ readonly address: Address; readonly storageKeys: ReadonlyArray<Hex> }>
    | undefined
  readonly bumpAfterMillis: number
  /** Absent when the caller chose the fees. */
  readonly feeCap?: bigint | undefined
  /** A block from before it was signed. */
  readonly since: { readonly number: bigint; readonly hash: Hex }
  readonly versions: ReadonlyArray<Version>
  readonly outcome?: Outcome | undefined
  /** The key's refused tries at this nonce: the last one of each content. */
  readonly earlier?: ReadonlyArray<Try> | undefined
  /** Whether its nonce was abandoned before, so that what holds it in a pool is ours to replace. */
  readonly mayOutbid?: boolean | undefined
  readonly isCancelRequested?: boolean | undefined
  /** Whether its key may be used again although it was cancelled. */
  readonly isReleased?: boolean | undefined
  /** How many nonces after its own it holds, for its sender's EIP-7702 authorizations. */
  readonly delegations?: number | undefined
  /** Marks an ERC-4337 user operation, and has the nonce that it signs. The entry's own `nonce` only counts them. */
  readonly operation?: { readonly entryPoint: Address; readonly nonce: Hex } | undefined
}

/** A send that is not an Ethereum transaction. It shares its id with those, so a key stands for one send of any kind. */
export interface Foreign<Detail = unknown> {
  /** Such as `"polkadot"`. */
  readonly kind: string
  readonly id: string
  /** It starts with the kind. */
  readonly lane: string
  readonly nonce: number
  /** What only its kind can read. It is stored as JSON. */
  readonly detail: Detail
  /** With one it may be pruned. */
  readonly outcome?: { readonly result: string; readonly settledAt: number } | undefined
}

/** What a store holds under an id. */
export type Stored = Entry | Foreign

export const isForeign = (stored: Stored): stored is Foreign => "kind" in stored

/** The nonces of an address that are not taken: those in `free`, in order, and all from `next` up. */
export interface Nonces {
  readonly next: number
  readonly free: ReadonlyArray<number>
  /** Recent nonces at which a pool may hold a refused or cancelled send that nobody moves. */
  readonly abandoned?: ReadonlyArray<number> | undefined
}

/** What one atomic change of a Journal sees, and gives. */
export interface Slot<E = Entry> {
  readonly entry: E | undefined
  readonly nonces: Nonces
}

/** What puts a signed entry in order among others. */
export interface Listed {
  readonly id: string
  readonly nonce: number
  /** Of its first version. */
  readonly signedAt: number
}

/** An entry's place in a Journal's index, if it is signed and passes the filter. */
export const listed = (
  stored: Stored,
  filter: { readonly from: Address | undefined; readonly isOpen: boolean }
): ReadonlyArray<Listed> => {
  if (isForeign(stored)) return []
  const {
    id,
    nonce,
    from,
    versions: [first],
    outcome
  } = stored
  return first === undefined || from !== (filter.from ?? from) || (filter.isOpen && outcome !== undefined)
    ? []
    : [{ id, nonce, signedAt: first.signedAt }]
}

/** The nonces of an address that has sent nothing. */
export const noNonces: Nonces = { next: 0, free: [] }

/** The name of an address on a chain. Its user operations have a lane of their own. */
export const laneOf = (sender: {
  readonly chainId: number
  readonly from: Address
  readonly operation?: { readonly entryPoint: Address } | undefined
}): string => `${sender.operation ? `${sender.operation.entryPoint}:` : ""}${sender.chainId}:${sender.from}`

/** The lane of an entry of any kind. */
export const laneOfStored = (stored: Stored): string => (isForeign(stored) ? stored.lane : laneOf(stored))

/** Whether the entry's own transaction is in a block. */
export const isMined = (entry: Stored): boolean =>
  entry.outcome?.result === "Mined" || entry.outcome?.result === "Reverted"

const Count = Schema.NonNegativeInt

const ContentSchema = Schema.Struct({
  to: Schema.NullOr(Address.Schema),
  value: Schema.BigInt,
  data: Hex.Schema,
  authorizationList: Schema.optional(
    Schema.Array(
      Schema.Struct({
        chainId: Count,
        address: Address.Schema,
        nonce: Count,
        yParity: Count,
        r: Hex.Schema,
        s: Hex.Schema
      })
    )
  )
})

const VersionSchema = Schema.Struct({
  purpose: Schema.Literal("send", "cancel", "unblock"),
  fees: Schema.Union(
    Schema.Struct({ maxFeePerGas: Schema.BigInt, maxPriorityFeePerGas: Schema.BigInt }),
    Schema.Struct({ gasPrice: Schema.BigInt })
  ),
  gasLimit: Schema.BigInt,
  signedAt: Schema.Number,
  hash: Schema.optional(Hex.Schema),
  raw: Schema.optional(Hex.Schema)
})

const EntrySchema = Schema.Struct({
  id: Schema.String,
  attempt: Schema.String,
  chainId: Count,
  from: Address.Schema,
  nonce: Count,
  isPinned: Schema.Boolean,
  ownsNonce: Schema.Boolean,
  isShared: Schema.Boolean,
  content: ContentSchema,
  accessList: Schema.optional(
    Schema.Array(Schema.Struct({ address: Address.Schema, storageKeys: Schema.Array(Hex.Schema) }))
  ),
  bumpAfterMillis: Schema.Positive,
  feeCap: Schema.optional(Schema.BigInt),
  since: Schema.Struct({ number: Schema.BigInt, hash: Hex.Schema }),
  versions: Schema.Array(VersionSchema),
  outcome: Schema.optional(
    Schema.Struct({
      result: Schema.Literal("Mined", "Reverted", "Replaced", "Cancelled", "Refused"),
      hash: Hex.Schema,
      blockNumber: Schema.BigInt,
      blockHash: Hex.Schema,
      settledAt: Schema.Number,
      fee: Schema.optional(Schema.BigInt)
    })
  ),
  earlier: Schema.optional(
    Schema.Array(Schema.Struct({ content: ContentSchema, version: VersionSchema, isMinable: Schema.Boolean }))
  ),
  mayOutbid: Schema.optional(Schema.Boolean),
  isCancelRequested: Schema.optional(Schema.Boolean),
  isReleased: Schema.optional(Schema.Boolean),
  delegations: Schema.optional(Count),
  operation: Schema.optional(Schema.Struct({ entryPoint: Address.Schema, nonce: Hex.Schema }))
})

const ForeignSchema = Schema.Struct({
  kind: Schema.String,
  id: Schema.String,
  lane: Schema.String,
  nonce: Count,
  detail: Schema.Unknown,
  outcome: Schema.optional(Schema.Struct({ result: Schema.String, settledAt: Schema.Number }))
})

/** How a stored value becomes JSON text, and comes back. */
export interface Codec<A> {
  readonly encode: (value: A) => string
  readonly decode: (text: string) => Either.Either<A, JournalError>
}

/** `what` names the value in an error, as in "a send". */
export const codec = <A, I>(what: string, schema: Schema.Schema<A, I>): Codec<A> => {
  const encode = Schema.encodeSync(schema)
  const decode = Schema.decodeEither(Schema.parseJson(schema))
  return {
    encode: (value) => JSON.stringify(encode(value)),
    // A field that is passed over would be lost at the next write, and may be what keeps a key from paying again.
    decode: (text) =>
      Either.mapLeft(decode(text, { onExcessProperty: "error" }), (error) => {
        const field = ParseResult.ArrayFormatter.formatErrorSync(error)[0]?.path.join(".") || "JSON"
        return Either.isRight(decode(text))
          ? new JournalError({
              reason: "NewerVersion",
              message: `The Journal holds ${what} with the field ${field} of a later release. Upgrade effect-web3.`
            })
          : new JournalError({ reason: "Corrupt", message: `The Journal holds ${what} with a damaged ${field}` })
      })
  }
}

const ethereum = codec<Entry, typeof EntrySchema.Encoded>("a send", EntrySchema)
const foreign = codec<Foreign, Foreign>("a send", ForeignSchema)

/** An entry as every Journal stores it. Only a foreign one starts with its kind. */
export const entry: Codec<Stored> = {
  encode: (stored) => (isForeign(stored) ? foreign.encode(stored) : ethereum.encode(stored)),
  decode: (text) => (text.startsWith('{"kind":') ? foreign.decode(text) : ethereum.decode(text))
}

/** A lane's nonces as every Journal stores them. */
export const nonces: Codec<Nonces> = codec<Nonces, Nonces>(
  "a lane",
  Schema.Struct({ next: Count, free: Schema.Array(Count), abandoned: Schema.optional(Schema.Array(Count)) })
)
