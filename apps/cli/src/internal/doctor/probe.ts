import type { Provider, ProviderError } from "@effect-web3/provider"
import { Effect } from "effect"

/** A question to the endpoint. Whatever becomes of it is a finding, so it does not fail. */
export type Probe<A> = Effect.Effect<A, never, Provider.Provider>

/** What the endpoint has or does. `unknown` is a failure that may pass, or a lack of anything to ask about. */
export type Verdict = "yes" | "no" | "unknown"

/** Whether the endpoint means it. A spent quota says nothing about the request. */
export const isRefusal = (error: ProviderError): boolean =>
  !error.isTransient && !(error._tag === "NodeError" && error.kind === "QuotaExceeded")

export const verdictOf = (question: Effect.Effect<boolean, ProviderError, Provider.Provider>): Probe<Verdict> =>
  Effect.match(question, {
    onSuccess: (holds) => (holds ? "yes" : "no"),
    onFailure: (error) => (isRefusal(error) ? "no" : "unknown")
  })
