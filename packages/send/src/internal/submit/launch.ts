// From an order to a new send that holds a nonce.
import type { Provider, ProviderError } from "@effect-web3/provider"
import { type Authorization, InvalidRequest, Prepared, type Reverted } from "@effect-web3/transaction"
import { Effect, Exit, Random } from "effect"
import { Rejected } from "../../Errors.js"
import { heightOf } from "../blocks.js"
import type { Wanted } from "../journal/changes.js"
import { delegationsOf } from "../lane/delegations.js"
import type { Lane } from "../lane/lane.js"
import type { Send } from "../lane/send.js"
import type { Services } from "../transaction/driver.js"
import { vary } from "../transaction/fees.js"
import { isOpen } from "../transaction/state.js"
import type { Order, SendError } from "./order.js"
import { termsFor } from "./terms.js"

/** An order on its lane. */
export interface Placed<Reason> {
  readonly order: Order<Reason>
  readonly lane: Lane
  readonly services: Services
  /** Its name in the Journal. */
  readonly id: string
}

export type Starting<A, Reason> = Effect.Effect<A, SendError<Reason>, Provider.Provider>

const defaultPoolLimit = 64

export const requireTag = (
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

const priceAndLaunch: <Reason>(
  placed: Placed<Reason>,
  wanted: Wanted,
  delegated: ReadonlyArray<number> | undefined
) => Starting<Send | undefined, Reason> = Effect.fnUntraced(function* (
  { order, lane, services, id },
  wanted,
  delegated
) {
  const { params, method, chainId, content } = order
  const { authorizationList, confirmations: tag } = params
  const { share } = lane.runtime
  // What sends have in common is asked once for all of them, while each makes its own estimate.
  const quoted = yield* lane.node.quote
  const checks: Array<Effect.Effect<void, SendError<never>>> = [yield* lane.count()]
  if (typeof tag === "string") checks.push(yield* share(tag, requireTag(tag)))
  if (method?.batch) yield* Effect.zipRight(method.batch.requireExecutor, Prepared.requireTarget(order))
  else if (method && !authorizationList) checks.push(yield* share(`code:${params.to}`, Prepared.requireTarget(order)))
  const gas = yield* estimate(lane, order)
  const quote = yield* quoted
  for (const check of checks) yield* check
  const { feeCap, fees, gasLimit } = yield* termsFor(lane.runtime, params, gas, quote)
  return yield* lane.launch({
    id,
    chainId,
    content,
    services,
    params,
    feeCap,
    since: quote.block,
    wanted,
    delegated,
    terms: vary({ gasLimit, fees }, params, yield* Random.next)
  })
})

const launchAt = <Reason>(
  placed: Placed<Reason>,
  wanted: Wanted,
  delegated?: ReadonlyArray<number>
): Starting<Send | undefined, Reason> => {
  const { lane, order } = placed
  const launching = priceAndLaunch(placed, wanted, delegated)
  // A send whose nonce is given may be the one that unblocks the pool.
  return wanted._tag === "Lowest"
    ? lane.admission.withRoom(order.params.poolLimit ?? defaultPoolLimit, launching)
    : launching
}

const voidAuthorization = (nonce: number): InvalidRequest =>
  new InvalidRequest({
    field: "authorizationList",
    problem: `The sender's own authorization has nonce ${nonce}, and would be void. Sign it for the account's next nonce plus one`
  })

/** Keeps the nonces that its authorizations will use from other sends, for as long as it is open. */
const launchDelegating = <Reason>(
  placed: Placed<Reason>,
  list: ReadonlyArray<Authorization>,
  wanted: Wanted
): Starting<Send | undefined, Reason> =>
  Effect.gen(function* () {
    const { lane, order } = placed
    const delegations = yield* lane.withPriority(delegationsOf(list, order.chainId))
    const own = delegations.flatMap(({ authority, nonce }) => (authority === lane.from ? [nonce] : []))
    const first = Math.min(...own)
    const isTied = own.length > 0 && wanted._tag === "Lowest"
    const remove = lane.runtime.delegations.add(delegations.filter(({ authority }) => authority !== lane.from))
    const send = yield* Effect.onExit(
      isTied
        ? lane.withPriority(launchAt(placed, { _tag: "Next", nonce: first - 1 }, own))
        : launchAt(placed, wanted, own),
      (exit) => {
        const send = Exit.getOrElse(exit, () => undefined)
        const untilMined = send === undefined ? Effect.void : lane.until(send, (state) => !isOpen(state))
        return Effect.sync(() => lane.runtime.fork(Effect.map(untilMined, remove)))
      }
    )
    return send === undefined && isTied ? yield* voidAuthorization(first) : send
  })

/** `undefined` when its id is in use, or the nonce that it wants is. */
export const launch = <Reason>(placed: Placed<Reason>, again?: Wanted): Starting<Send | undefined, Reason> => {
  const { nonce, authorizationList } = placed.order.params
  const wanted = again ?? (nonce === undefined ? { _tag: "Lowest" } : { _tag: "Exactly", nonce })
  return authorizationList === undefined
    ? launchAt(placed, wanted)
    : launchDelegating(placed, authorizationList, wanted)
}
