// A request as the Outbox keeps it.
import type { AbiError } from "@effect-web3/abi"
import { Address, Hex } from "@effect-web3/primitives"
import { JournalEntry, type JournalFormat } from "@effect-web3/send"
import { InvalidRequest, type Params, Prepared, TxRequest } from "@effect-web3/transaction"
import { Effect, Either, Exit, Predicate, Schema } from "effect"
import { codec } from "./codec.js"

/** The options of `enqueue`. */
export interface EnqueueOptions {
  /** The account that must pay it. By default any of a worker's. */
  readonly from?: Address | undefined
  /** It is sent only when the items that were queued before it in this group have ended. */
  readonly group?: string | undefined
}

const Amount = Schema.optional(Schema.BigInt)
const Count = Schema.NonNegativeInt

const ItemSchema = Schema.Struct({
  from: Schema.optional(Address.Schema),
  to: Schema.NullOr(Address.Schema),
  value: Schema.BigInt,
  data: Hex.Schema,
  /** The name of the contract's method, whose address must then have code. */
  method: Schema.optional(Schema.String),
  accessList: Schema.optional(
    Schema.Array(Schema.Struct({ address: Address.Schema, storageKeys: Schema.Array(Hex.Schema) }))
  ),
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
  ),
  gasLimit: Amount,
  gasMargin: Schema.optional(Schema.Number),
  gasPrice: Amount,
  maxFeePerGas: Amount,
  maxPriorityFeePerGas: Amount,
  feeCap: Amount,
  costCap: Amount,
  feeStrategy: Schema.optional(Schema.Literal("economy", "standard", "urgent"))
})

export type Item = typeof ItemSchema.Type

export const item: JournalFormat.Codec<Item> = codec("a request", ItemSchema)

/** In bytes. No pool takes a transaction near this size. */
const maxData = 1 << 20

const workersOwn = ["confirmations", "timeout", "bumpAfter", "poolLimit"] as const

const invalid = (field: string, problem: string) => Effect.fail(new InvalidRequest({ field, problem }))

/** Keys, groups and consumers are all named by text that SQL keeps as it is. */
export const requireName = (field: string, name: unknown): Effect.Effect<void, InvalidRequest> =>
  JournalEntry.isKey(name)
    ? Effect.void
    : invalid(field, `Expected a string of 1 to ${JournalEntry.maxKeyLength} well-formed characters without NUL`)

/** Checks a request as a send would, with the parameters of `withParam`, as far as that needs no node. */
export const itemOf = (
  chainId: number,
  request: TxRequest<unknown, unknown, unknown>,
  { from }: EnqueueOptions
): Effect.Effect<Item, InvalidRequest | AbiError> =>
  Effect.gen(function* () {
    if (!Predicate.isObject(request)) return yield* invalid("request", "Expected one such as { to, value }")
    const context = yield* Effect.context<never>()
    const prepare = (overrides?: Params) => Exit.fromEither(Prepared.make(context, request, "send", overrides))
    const { params, method } = yield* prepare()
    const tied = from === undefined ? params.from : (yield* prepare({ from })).params.from
    if ((params.from ?? tied) !== tied) return yield* invalid("from", "The request and the options differ in it")
    if (params.nonce !== undefined) return yield* invalid("nonce", "The Outbox chooses it")
    const misplaced = workersOwn.find((name) => request[name] !== undefined)
    if (misplaced !== undefined) return yield* invalid(misplaced, "Set it for the worker, with withParam on Outbox.run")
    if ((params.chainId ?? chainId) !== chainId) {
      return yield* invalid("chainId", `It is ${params.chainId}, and the Outbox is for chain ${chainId}`)
    }
    const { value = 0n, data = "0x", feeStrategy } = params
    if (Hex.size(data) > maxData) return yield* invalid("data", `It has over ${maxData} bytes`)
    if (typeof feeStrategy === "function") {
      return yield* invalid("feeStrategy", "A function cannot be stored. Set it with withParam on Outbox.run")
    }
    return { ...params, from: tied, value, data, feeStrategy, method: method?.name }
  })

/** The request to send. Its ABI is gone, so only the standard reasons of a revert are decoded. */
export const requestOf = ({ method: name, from: _, ...params }: Item): TxRequest =>
  name === undefined
    ? params
    : {
        ...params,
        [TxRequest.MethodKey]: {
          name,
          mutability: "payable",
          decodeResult: Either.right<Hex>,
          decodeRevert: (data) => Prepared.reasonOf(undefined, data)
        }
      }

/** The fields in which an item is not the send that a Journal's entry, or another item, stands for. */
export const differences = (
  first: { readonly chainId: number; readonly from?: Address | undefined; readonly content: JournalFormat.Content },
  chainId: number,
  second: Item
): Effect.Effect<ReadonlyArray<string>> =>
  Effect.map(JournalEntry.differences(first.content, second), (fields) => [
    ...(first.chainId === chainId ? [] : ["chainId"]),
    ...((second.from ?? first.from) === first.from ? [] : ["from"]),
    ...fields
  ])
