import { InvalidResponse } from "@effect-web3/jsonrpc"
import { Hex } from "@effect-web3/primitives"
import { Effect, Either, Exit, Schema } from "effect"
import { type Request, remote } from "./internal/client.js"
import { decodeAs } from "./internal/codec.js"
import { classes, type Fee, feeReader } from "./internal/fees.js"
import { at } from "./internal/wire.js"

const Info = Schema.Struct({
  weight: Schema.Union(Schema.BigIntFromNumber, Schema.Record({ key: Schema.String, value: Schema.BigIntFromNumber })),
  class: Schema.compose(Schema.Lowercase, Schema.Literal(...classes)),
  partialFee: Schema.Union(Schema.BigInt, Schema.BigIntFromNumber)
})

const method = "payment_queryInfo"
const request = remote(method, { params: Schema.Tuple(Hex.Schema, at), result: Schema.Union(Info, Hex.Schema) })

const feeOf = (info: typeof Info.Type | Hex): Either.Either<Fee, InvalidResponse> => {
  // Chopsticks passes on the runtime's answer as it is.
  if (typeof info === "string") {
    return Either.orElse(decodeAs("", feeReader(2), info), () => decodeAs("", feeReader(1), info)).pipe(
      Either.mapLeft(({ detail }) => new InvalidResponse({ method, detail }))
    )
  }
  const parts: Record<string, bigint> = typeof info.weight === "bigint" ? { refTime: info.weight } : info.weight
  const [refTime, proofSize = 0n] = [parts.refTime ?? parts.ref_time, parts.proofSize ?? parts.proof_size]
  return refTime === undefined
    ? Either.left(new InvalidResponse({ method, detail: "the weight has no ref_time" }))
    : Either.right({ ...info, weight: { refTime, proofSize } })
}

/** What a signed extrinsic would cost. `Polkadot.estimateFee` needs no signature. */
export const queryInfo = (...args: [extrinsic: Hex, at?: Hex]): Request<Fee> =>
  Effect.flatMap(request(...args), (info) => Exit.fromEither(feeOf(info)))
