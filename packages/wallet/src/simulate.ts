import type { Hex } from "@effect-web3/primitives"
import type { BlockOverrides, Log, StateOverrides } from "@effect-web3/provider"
import type { CallError } from "@effect-web3/send"
import { Effect } from "effect"
import type { ContextOf, ReasonOf, Requests, ResultOf } from "./internal/requests.js"

/** What one request of a simulation did. */
export interface Simulated<A = Hex> {
  readonly result: A
  readonly logs: ReadonlyArray<Log>
  readonly gasUsed: bigint
}

/**
 * Runs requests one after another on the node, each on the state that the one before left, and sends nothing. The
 * first that reverts is the error, with its `index`. The node must have `eth_simulateV1`.
 */
export const simulate = <const All extends Requests>(
  requests: All,
  options: {
    readonly stateOverrides?: StateOverrides | undefined
    readonly blockOverrides?: BlockOverrides | undefined
  } = {}
): Effect.Effect<
  { -readonly [Index in keyof All]: Simulated<ResultOf<All[Index]>> },
  CallError<ReasonOf<All[number]>>,
  ContextOf<All[number]>
> =>
  Effect.flatMap(
    Effect.promise(() => import("./internal/simulation.js")),
    ({ run }) => run(requests, options)
  ) as never
