// What a node's answer to a broadcast is evidence of.
import { Hex } from "@effect-web3/primitives"
import type { NodeError, ProviderError } from "@effect-web3/provider"
import { Predicate } from "effect"

export type Answer =
  /** It is in a pool or a block. */
  | { readonly _tag: "Accepted" }
  /** The request did not leave this process. */
  | { readonly _tag: "NotSent"; readonly error: ProviderError }
  /** Nothing is known: the answer was lost, or is not understood. */
  | { readonly _tag: "Unclear"; readonly error: ProviderError }
  /** Its nonce is spent, perhaps by this very transaction. */
  | { readonly _tag: "Spent"; readonly error: NodeError }
  /** The node wants earlier nonces first, or has no room. */
  | { readonly _tag: "Early" | "PoolFull"; readonly error: NodeError }
  /** Another transaction has its place in the pool. */
  | { readonly _tag: "Occupied"; readonly error: NodeError }
  /** This node will not take it now, though another might. */
  | { readonly _tag: "Declined"; readonly error: NodeError }
  /** No node would take it. */
  | { readonly _tag: "Invalid"; readonly error: NodeError }
  /** It was turned away before any pool saw it. */
  | { readonly _tag: "Denied"; readonly error: NodeError }

type Refusal = Exclude<Answer["_tag"], "Accepted" | "NotSent" | "Unclear">

// Not `Reverted`: some nodes say so of a transaction that they have just mined.
const meanings: { readonly [Kind in NodeError["kind"]]?: Refusal } = {
  NonceTooLow: "Spent",
  NonceTooHigh: "Early",
  PoolFull: "PoolFull",
  ReplacementUnderpriced: "Occupied",
  FeeTooLow: "Declined",
  InsufficientFunds: "Declined",
  IntrinsicGasTooLow: "Invalid",
  GasLimitExceeded: "Invalid",
  InvalidTransaction: "Invalid",
  RateLimited: "Denied",
  QuotaExceeded: "Denied",
  Unauthorized: "Denied",
  MethodNotFound: "Denied"
}

/** Hardhat mines a transaction that fails, and answers with an error that names it. */
export const minedHashIn = (error: ProviderError | undefined): Hex | undefined => {
  const hash = error?._tag === "NodeError" && Predicate.hasProperty(error.data, "txHash") ? error.data.txHash : ""
  return Hex.is(hash) && Hex.size(hash) === 32 ? (hash.toLowerCase() as Hex) : undefined
}

export const answerOf = (error: ProviderError | undefined): Answer => {
  if (error === undefined || minedHashIn(error) !== undefined) return { _tag: "Accepted" }
  if (error._tag === "TransportError" && !error.mayHaveArrived) return { _tag: "NotSent", error }
  if (error._tag !== "NodeError") return { _tag: "Unclear", error }
  if (error.kind === "AlreadyKnown") return { _tag: "Accepted" }
  const meaning = meanings[error.kind]
  // A gateway that has tried several nodes may quote one's refusal beside another's silence.
  const isWhole = meaning !== undefined && !/timed? ?out|deadline exceeded/i.test(error.message)
  return isWhole ? { _tag: meaning, error } : { _tag: "Unclear", error }
}

/** Whether the refusal follows from the chain's rules, and not from one node's settings or state. */
export const isInvalidEverywhere = ({ kind, message }: NodeError): boolean =>
  kind === "IntrinsicGasTooLow" ||
  (kind === "InvalidTransaction" && /chain.?id|signature|invalid sender/i.test(message))

/** Whether neither time nor higher fees are likely to change the node's mind. */
export const isIncurable = (answer: Answer): answer is Answer & { readonly error: NodeError } =>
  answer._tag === "Invalid" ||
  (answer._tag === "Declined" && answer.error.kind === "InsufficientFunds") ||
  (answer._tag === "Unclear" &&
    answer.error._tag === "NodeError" &&
    !answer.error.isTransient &&
    meanings[answer.error.kind] === undefined)

/** Whether the node might take another version of the same send. */
export const invitesAnother = (answer: Answer): answer is Answer & { readonly error: NodeError } =>
  answer._tag === "Occupied" || answer._tag === "Declined" || isIncurable(answer)
