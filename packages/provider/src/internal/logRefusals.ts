// How a query for logs is refused: in the words of nodes, or here for its size.
import type { JsonRpcError, NodeErrorKind } from "@effect-web3/jsonrpc"
import { Predicate } from "effect"

export const logRules: ReadonlyArray<readonly [NodeErrorKind, RegExp]> = [
  ["BlockNotFound", /beyond.{0,20}head|(greater|higher) than (the )?(current|latest)|block out of range/],
  [
    "RangeTooLarge",
    /range\b.{0,60}(too (large|wide|big|long)|exceed|limit|not supported|over|max|greater than|larger than)|(exceed|limit|max|up to|narrow|reduce|smaller).{0,60}(range|results|logs|blocks)|(more than|over) [\d,]+k? (results|logs|blocks)|too many (blocks|logs|results|events)|(response|result)\b.{0,30}(exceed|too (large|big)|larger than|greater than)|logs\b.{0,30}exceed|query (timeout exceeded|exceeds|must be smaller)/
  ]
]

/** A filter's own limit on the size of its answer. As a symbol it passes through any wrapper, and is not sent. */
export const MostBytes: unique symbol = Symbol.for("@effect-web3/provider/MostBytes")

export const mostBytesOf = (params: unknown): number | undefined =>
  Array.isArray(params) && Predicate.hasProperty(params[0], MostBytes) ? Number(params[0][MostBytes]) : undefined

/** An error of a request, or one of the caller's own. */
type Failure = JsonRpcError | { readonly _tag: "Lag" }

const says =
  (words: RegExp) =>
  (error: Failure): boolean =>
    error._tag === "NodeError" && words.test(error.message.slice(0, 2000))

/** Filecoin has numbers without a block. */
export const isNullRound: (error: Failure) => boolean = says(/null round/i)

/** geth, Erigon, Infura and gateways limit the addresses and topics of a filter. */
export const isTooManyValues: (error: Failure) => boolean = says(
  /(exceed|too many|max(imum)?|less number of)\b.{0,30}\b(address|topics per|sub-?topics)|too many topics|contains \d+ filters/i
)

/** Some public endpoints serve no filter without an address. */
export const wantsAddress: (error: Failure) => boolean = says(/specify an address|address(es)? (is |are )?required/i)

export const isTooMuch = (error: Failure): boolean =>
  (error._tag === "NodeError" && error.kind === "RangeTooLarge") ||
  (error._tag === "TransportError" && (error.reason === "TooLarge" || error.status === 413))

/** A lasting refusal that does not say which part of the request is at fault. */
export const isUnexplained = (error: Failure): boolean =>
  error._tag === "NodeError"
    ? error.kind === "Unknown" && !error.isTransient
    : error._tag === "TransportError" && error.status === 413

/** Nodes also show that a query is too heavy by timing out, by breaking down, or in words that nobody has listed. */
export const mayBeTooMuch = (error: Failure): error is JsonRpcError =>
  isTooMuch(error) ||
  (error._tag === "NodeError" && error.kind === "Unknown") ||
  (error._tag === "TransportError" && ["Timeout", "Status", "Disconnected"].includes(error.reason))
