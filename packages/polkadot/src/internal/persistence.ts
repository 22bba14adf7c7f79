import { Effect, Either, Option } from "effect"
import type { PolkadotError } from "../Errors.js"
import { Polkadot } from "./client.js"

/** What a failed read of a known block says about the node. */
export type Fault = "Outage" | "Missing" | "Pruned" | "Refused" | "Lasting"

export const faultOf = (error: PolkadotError): Fault => {
  if (error._tag === "InvalidResponse") return "Missing"
  if (error._tag === "MetadataError" || error._tag === "ScaleError") return "Lasting"
  if (error.isTransient) return "Outage"
  if (error._tag === "TransportError" || error.kind !== "Unknown") return "Lasting"
  if (/discarded|pruned/i.test(error.message)) return "Pruned"
  return /unknown ?block|not found/i.test(error.message) ? "Missing" : "Refused"
}

/** Behind a balancer, the next backend may have what this one lacks, and one that lags catches up. */
const mostTries: Record<Fault, number> = { Outage: Infinity, Missing: 120, Pruned: 10, Refused: 10, Lasting: 1 }

const triesBetweenWarnings = 30

/** Reads again at each poll: through an outage of any length, and for a while when the node answers badly. */
export const persistently = <A, R>(
  read: Effect.Effect<A, PolkadotError, R>
): Effect.Effect<A, PolkadotError, R | Polkadot> =>
  Effect.gen(function* () {
    const { pollInterval } = yield* Polkadot
    const tries = new Map<Fault, number>()
    while (true) {
      const answer = yield* Effect.either(read)
      const error = Option.getOrUndefined(Either.getLeft(answer))
      if (error === undefined) return yield* answer
      const fault = faultOf(error)
      const count = (tries.get(fault) ?? 0) + 1
      if (count >= mostTries[fault]) return yield* error
      tries.set(fault, count)
      // One failure is usual behind a balancer.
      if (count % triesBetweenWarnings === 2) yield* Effect.logWarning(`Waiting for the node: ${error.message}`)
      yield* Effect.sleep(pollInterval)
    }
  })
