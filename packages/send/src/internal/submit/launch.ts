// From an order to a new send that holds a nonce.
import type { Provider, ProviderError } from "@effect-web3/provider"
import { InvalidRequest, Prepared, type Reverted } from "@effect-web3/transaction"
import { Effect, Random } from "effect"
import { Rejected } from "../../Errors.js"
import { heightOf } from "../blocks.js"
import type { Wanted } from "../journal/changes.js"
import type { Lane } from "../lane/lane.js"
import type { Send } from "../lane/send.js"
import type { Means } from "../transaction/driver.js"
import { vary } from "../transaction/fees.js"
import type { Order, SendError } from "./order.js"
import { termsFor } from "./terms.js"

/** An order on its lane. */
export interface Placed<Reason> {
  readonly order: Order<Reason>
  readonly lane: Lane
  readonly means: Means
  /** Its name in the Journal. */
  readonly id: string
}

export type Starting<A, Reason> = Effect.Effect<A, SendError<Reason>, Provider.Provider>

const defaultPoolLimit = 64

const requireTag = (
  tag: "safe" | "finalized"
): Effect.Effect<void, InvalidRequest | ProviderError, Provider.Provider> =>
  Effect.flatMap(heightOf(tag), (height) =>
    height === undefined
      ? Effect.fail(
          new InvalidRequest({ field: "confirmations", problem: `The node has no ${tag} block. Give a number` })
        )
      : Effect.void
  )

// geth says at the estimate what other nodes say at the broadcast.
const refusals = new Set(["InsufficientFunds", "GasLimitExceeded", "IntrinsicGasTooLow", "InvalidTransaction"])

export const estimate = <Reason>(
  { node, from }: Lane,
  { params, method }: Prepared.Prepared<unknown, Reason>
): Effect.Effect<bigint, Reverted<Reason> | Rejected | ProviderError, Provider.Provider> =>
  params.gasLimit !== undefined
    ? Effect.succeed(params.gasLimit)
    : Effect.mapError(node.estimate(from, params), (error) =>
        error._tag === "NodeError" && refusals.has(error.kind)
          ? new Rejected({ kind: error.kind, cause: error })
          : Prepared.toReverted(method, error)
      )

/** `undefined` when its id is in use, or the nonce that it wants is. */
export const launch = <Reason>(
  { order, lane, means, id }: Placed<Reason>,
  again?: Wanted
): Starting<Send | undefined, Reason> => {
  const { params, method, chainId, content } = order
  const { authorizationList, confirmations: tag, nonce } = params
  const { share } = lane.runtime
  const launching = Effect.gen(function* () {
    // What sends have in common is asked once for all of them, while each makes its own estimate.
    const quoted = yield* lane.node.quote
    const checks: Array<Effect.Effect<void, SendError<never>>> = [yield* lane.count()]
    if (typeof tag === "string") checks.push(yield* share(tag, requireTag(tag)))
    if (method && !authorizationList) checks.push(yield* share(`code:${params.to}`, Prepared.requireTarget(order)))
    const gas = yield* estimate(lane, order)
    const quote = yield* quoted
    for (const check of checks) yield* check
    const { feeCap, ...terms } = yield* termsFor(lane.runtime, params, gas, quote)
    return yield* lane.launch({
      id,
      chainId,
      content,
      means,
      params,
      feeCap,
      since: quote.block,
      wanted: again ?? (nonce === undefined ? { _tag: "Lowest" } : { _tag: "Exactly", nonce }),
      terms: vary(terms, params, yield* Random.next)
    })
  })
  // A send whose nonce is given may be the one that unblocks the pool.
  const isQueued = nonce === undefined && again === undefined
  return isQueued ? lane.admission.withRoom(params.poolLimit ?? defaultPoolLimit, launching) : launching
}
