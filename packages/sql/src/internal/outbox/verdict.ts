// What the end of a send means for its item.

import type { Address, Hex } from "@effect-web3/primitives"
import { Eth, InvalidResponse, Receipt } from "@effect-web3/provider"
import type { SendError } from "@effect-web3/send"
import { Effect, Option } from "effect"
import type { Spent } from "./claims.js"
import type { Rpc } from "./funds.js"
import type { Failure, Final, Mined, Waiting } from "./status.js"

export type Verdict =
  | { readonly _tag: "Finish"; readonly outcome: Final; readonly spent?: Spent | undefined }
  /** With `failure`, the try looked hopeless. Without `waiting`, nothing is wrong, and it is taken up again at once. */
  | { readonly _tag: "Postpone"; readonly waiting?: Waiting | undefined; readonly failure?: Failure | undefined }

export const again: Verdict = { _tag: "Postpone" }

export const wait = (reason: string, message: string): Verdict => ({ _tag: "Postpone", waiting: { reason, message } })

export const failureOf = (error: SendError): Failure => ({
  _tag: "Failed",
  reason: error._tag,
  message: error.message,
  ...(error._tag === "Reverted" && { data: error.data })
})

const curableRefusals = new Set(["InsufficientFunds", "FeeTooLow", "PoolFull"])
const hopelessRefusals = new Set(["IntrinsicGasTooLow", "GasLimitExceeded", "InvalidTransaction"])

/** Whether neither time, nor funds, nor another account is likely to help. */
const looksHopeless = (error: SendError): boolean => {
  switch (error._tag) {
    case "Reverted":
    case "NoContract":
      return true
    case "InvalidRequest":
      return error.field !== "costCap" && error.field !== "feeStrategy"
    case "Rejected":
      return hopelessRefusals.has(error.kind)
    case "Replaced":
      // The node kept refusing it, until the lane had to be freed.
      return error.cause !== undefined && !curableRefusals.has(error.cause.kind)
    default:
      return false
  }
}

/** For a try that ended with nothing of the item's on the chain. */
export const notMined = (error: SendError): Verdict => {
  const lacksFunds = error._tag === "Rejected" && error.kind === "InsufficientFunds"
  return {
    _tag: "Postpone",
    waiting: { reason: lacksFunds ? "InsufficientFunds" : error._tag, message: error.message },
    failure: looksHopeless(error) ? failureOf(error) : undefined
  }
}

const found = <A>(method: string, hash: Hex, answer: Rpc<Option.Option<A>>): Rpc<A> =>
  Effect.flatMap(
    answer,
    Option.match({
      onNone: () => Effect.fail(new InvalidResponse({ method, detail: `it does not know ${hash}, which is mined` })),
      onSome: Effect.succeed
    })
  )

export const receiptOf = (hash: Hex): Rpc<Receipt> =>
  found("eth_getTransactionReceipt", hash, Eth.getTransactionReceipt(hash))

export const minedOf = (from: Address, receipt: Receipt): Rpc<Mined> => {
  const { transactionHash: hash, blockNumber, effectiveGasPrice } = receipt
  const price =
    effectiveGasPrice === undefined
      ? Effect.map(found("eth_getTransactionByHash", hash, Eth.getTransactionByHash(hash)), ({ gasPrice }) => gasPrice)
      : Effect.succeed(effectiveGasPrice)
  return Effect.map(price, (price) => ({ hash, from, blockNumber, fee: Receipt.fee(receipt, price) }))
}
