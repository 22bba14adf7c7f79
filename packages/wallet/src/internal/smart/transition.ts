// What to do after each answer about a user operation, as a pure function. `driver.ts` carries it out.
//
// | Answer      | Before it is out          | Once it is out                          |
// |-------------|---------------------------|-----------------------------------------|
// | Held        | out                       | look again in a while, and bump if due  |
// | Underpriced | raise, or else withdraw   | raise, or else wait for fees to fall    |
// | Unsent      | withdraw                  | repeat soon                             |
// | Unclear     | out                       | repeat soon                             |
// | Outdated    | out                       | sign anew soon                          |
// | Refused     | withdraw                  | sign anew soon                          |
// | Untraced    |                           | look again in a while                   |
// | Withdrawn   |                           | give up                                 |
//
// Once it is out it is never withdrawn. When one answer after another is past curing, its callers get `Unsettled`.
import type { ProviderError } from "@effect-web3/provider"

export type Answer =
  /** A bundler has it, or the chain does. */
  | { readonly _tag: "Held" }
  | { readonly _tag: "Underpriced"; readonly error: ProviderError; readonly canRaise: boolean }
  /** `Outdated`: its nonce is used, or its account created. `Untraced`: the chain says the first, and shows no event. */
  | { readonly _tag: "Unsent" | "Unclear" | "Outdated" | "Refused" | "Untraced"; readonly error: ProviderError }
  /** Its author, in another process, has taken it back. */
  | { readonly _tag: "Withdrawn"; readonly error: ProviderError }

export const held: Answer = { _tag: "Held" }

export const answerOf = (error: ProviderError): Answer => {
  if (error._tag !== "NodeError") {
    return { _tag: error._tag === "TransportError" && !error.mayHaveArrived ? "Unsent" : "Unclear", error }
  }
  switch (error.kind) {
    case "AlreadyKnown":
    case "ReplacementUnderpriced":
      return held
    case "FeeTooLow":
      return { _tag: "Underpriced", error, canRaise: true }
    case "NonceTooLow":
      return { _tag: "Outdated", error }
    case "PoolFull":
    case "RateLimited":
    case "Unknown":
      return { _tag: "Unclear", error }
    default:
      return { _tag: "Refused", error }
  }
}

export interface Progress {
  /** Whether a bundler may have it, so that only the chain decides. */
  readonly isOut: boolean
  /** Answers since a bundler last held it. */
  readonly misses: number
  /** Those of them that waiting will not cure. */
  readonly strikes: number
}

/** `Renew` repeats the newest version, or bumps it if that is due. `Resign` makes it anew, for the state of today. */
export type Action = "Renew" | "Raise" | "Resign"

export type Step =
  | { readonly _tag: "Act"; readonly action: Action; readonly afterMillis: number }
  | { readonly _tag: "Withdraw" | "GiveUp"; readonly error: ProviderError }

export interface Pace {
  readonly pollMillis: number
  readonly bumpAfterMillis: number
}

export const strikesToGiveUp = 8
/** An old key's event takes a while to find. */
const leastSearchMillis = 10_000

const isCurable = (error: ProviderError): boolean =>
  error.isTransient || (error._tag === "NodeError" && error.kind === "PoolFull")

export const transition = (
  before: Progress,
  answer: Answer,
  { pollMillis, bumpAfterMillis }: Pace
): readonly [Progress, Step] => {
  const act = (action: Action, afterMillis: number): Step => ({ _tag: "Act", action, afterMillis })
  const aWhile = bumpAfterMillis / 2
  if (answer._tag === "Held") return [{ isOut: true, misses: 0, strikes: 0 }, act("Renew", aWhile)]

  const { _tag: meaning, error } = answer
  if (meaning === "Withdrawn") return [before, { _tag: "GiveUp", error }]
  const soon = Math.min(pollMillis * 2 ** before.misses, Math.max(aWhile, pollMillis))
  const missed = { ...before, misses: before.misses + 1 }
  if (meaning === "Underpriced" && answer.canRaise) return [missed, act("Raise", before.isOut ? soon : 0)]
  if (!before.isOut && (meaning === "Underpriced" || meaning === "Unsent" || meaning === "Refused")) {
    return [before, { _tag: "Withdraw", error }]
  }
  if (meaning === "Underpriced") return [missed, act("Renew", aWhile)]

  const after = { ...missed, isOut: true, strikes: before.strikes + (isCurable(error) ? 0 : 1) }
  if (after.strikes >= strikesToGiveUp) return [after, { _tag: "GiveUp", error }]
  if (meaning === "Untraced") return [after, act("Renew", Math.max(aWhile, leastSearchMillis))]
  return [after, act(meaning === "Outdated" || meaning === "Refused" ? "Resign" : "Renew", soon)]
}
