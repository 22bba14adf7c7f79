import { Either, ParseResult, Schema } from "effect"
import { attempt, type Codec } from "./internal/codec.js"
import * as requests from "./internal/requests.js"
import * as results from "./internal/results.js"
import type * as Requests from "./Requests.js"
import type * as Results from "./Results.js"

const oneWay = <A>(name: string, direction: "decode" | "encode", codec: Codec<unknown>): Schema.Schema<A, unknown> => {
  const only = (way: typeof direction) => (input: unknown, _: unknown, ast: ParseResult.Type["ast"]) =>
    Either.mapLeft(
      way === direction ? attempt(codec, input, name) : Either.left(`RpcSchema.${name} can only ${direction}`),
      (problem) => new ParseResult.Type(ast, input, problem)
    )
  return Schema.transformOrFail(Schema.Unknown, Schema.Any, { decode: only("decode"), encode: only("encode") })
}

/** A block with its transactions or their hashes, as the result of a `Provider.remote`. */
export const Block: Schema.Schema<Results.Block<`0x${string}` | Results.Transaction>, unknown> = oneWay(
  "Block",
  "decode",
  results.block
)

/** A transaction, as a result. */
export const Transaction: Schema.Schema<Results.Transaction, unknown> = oneWay(
  "Transaction",
  "decode",
  results.transaction
)

/** A receipt, as a result. */
export const Receipt: Schema.Schema<Results.Receipt, unknown> = oneWay("Receipt", "decode", results.receipt)

/** A log, as a result. */
export const Log: Schema.Schema<Results.Log, unknown> = oneWay("Log", "decode", results.log)

/** A block number, tag or hash, as a param. */
export const BlockId: Schema.Schema<Requests.BlockId, unknown> = oneWay("BlockId", "encode", requests.blockId)

/** A call or a transaction, as a param. */
export const CallRequest: Schema.Schema<Requests.CallRequest, unknown> = oneWay("CallRequest", "encode", requests.call)
