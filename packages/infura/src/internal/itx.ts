import { Address, Hex, Quantity } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { Schema } from "effect"

// ITX first answered with bare values, and later with objects around them. Both are read.

const wei = Schema.Union(
  Quantity.Schema,
  Schema.compose(Schema.String.pipe(Schema.pattern(/^\d{1,78}$/)), Schema.BigInt)
)

const broadcasts = Schema.Array(Schema.Struct({ ethTxHash: Hex.Schema }))

export const getBalance = Provider.remote("relay_getBalance", {
  params: Schema.Tuple(Address.Schema),
  result: Schema.Union(wei, Schema.pluck(Schema.Struct({ balance: wei }), "balance"))
})

export const sendTransaction = Provider.remote("relay_sendTransaction", {
  params: Schema.Tuple(
    Schema.Struct({
      to: Address.Schema,
      data: Hex.Schema,
      gas: Schema.BigInt,
      schedule: Schema.optional(Schema.String)
    }),
    Hex.Schema
  ),
  result: Schema.Union(
    Hex.Schema,
    Schema.pluck(Schema.Struct({ relayTransactionHash: Hex.Schema }), "relayTransactionHash")
  )
})

const status = Schema.compose(
  Schema.Record({ key: Schema.String, value: Schema.Unknown }),
  Schema.pluck(Schema.Struct({ broadcasts: Schema.optionalWith(broadcasts, { nullable: true }) }), "broadcasts"),
  { strict: false }
)

export const getTransactionStatus = Provider.remote("relay_getTransactionStatus", {
  params: Schema.Tuple(Hex.Schema),
  result: Schema.Union(broadcasts, Schema.Null, status)
})
