// The one seam for how a checked request reaches the chain. It is for this library's own packages.
import type { Account } from "@effect-web3/account"
import { Context, Effect } from "effect"
import type { Submitter } from "./internal/submit/order.js"
import { viaLane } from "./internal/submit/viaLane.js"

export type { Order, Submission, Submitter } from "./internal/submit/order.js"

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

const Own: unique symbol = Symbol.for("@effect-web3/send/Submitter")

/** An account whose sends go through this Submitter, and not through a lane. */
export const forAccount = (account: Account.Account, submitter: Submitter): Account.Account =>
  Object.assign({ ...account }, { [Own]: submitter })

/** The Submitter of an account's sends in this context. */
export const resolve = (context: Context.Context<never>, account: Account.Account): Submitter =>
  Context.get(context, Wrappers).reduceRight(
    (next, wrapper) => wrapper(next),
    (account as { readonly [Own]?: Submitter })[Own] ?? viaLane
  )
