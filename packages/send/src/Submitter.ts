// The one seam for how a checked request reaches the chain, and the parts that Submitters share. It is for this library's own packages.
import type { Account } from "@effect-web3/account"
import { Context, Effect } from "effect"
import { ownOf } from "./internal/submit/operator.js"
import type { Submitter } from "./internal/submit/order.js"
import { viaLane } from "./internal/submit/viaLane.js"

export { finalHeight, latestBlock } from "./internal/blocks.js"
export { within } from "./internal/confirmation/outcome.js"
export { fellShort, shortfallAsRevert } from "./internal/confirmation/shortfall.js"
export { delegationsOf } from "./internal/lane/delegations.js"
export { holdOpen } from "./internal/operate/drain.js"
export { requireTag } from "./internal/submit/launch.js"
export { forAccount, type Operator, operatorOf } from "./internal/submit/operator.js"
export type { Order, Submission, Submitter } from "./internal/submit/order.js"
export { firstFees, overCostCap } from "./internal/submit/terms.js"
export { atMost } from "./internal/timeout.js"
export { feeRange } from "./internal/transaction/fees.js"

/** Makes a Submitter of another, to check, change, watch or divert its orders. */
export type Wrapper = (next: Submitter) => Submitter

/** What stands before the Account's Submitter, the first to see an order first. */
export class Wrappers extends Context.Reference<Wrappers>()("@effect-web3/send/Wrappers", {
  defaultValue: (): ReadonlyArray<Wrapper> => []
}) {}

/** Hands the sends inside an effect to a wrapper, before those that are around it already. */
export const wrap =
  (wrapper: Wrapper) =>
  <A, E, R>(self: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> =>
    Effect.flatMap(Wrappers, (outer) => Effect.provideService(self, Wrappers, [wrapper, ...outer]))

/** The Submitter of an account's sends in this context. */
export const resolve = (context: Context.Context<never>, account: Account.Account): Submitter =>
  Context.get(context, Wrappers).reduceRight((next, wrapper) => wrapper(next), ownOf(account)?.submitter ?? viaLane)
