// The Submitter of a plain account: the key, the estimate, and the lane.

import { randomUUID } from "node:crypto"
import { ask, idOf } from "@effect-web3/journal"
import { Provider } from "@effect-web3/provider"
import type { TxRequest } from "@effect-web3/transaction"
import { Duration, Effect } from "effect"
import { Unsettled } from "../../Errors.js"
import { conclude, within } from "../confirmation/outcome.js"
import type { Inclusion } from "../confirmation/reconcile.js"
import { isSigned, pendingOf } from "../entry.js"
import type { Lane } from "../lane/lane.js"
import { laneFor } from "../lane/lanes.js"
import type { Send } from "../lane/send.js"
import { closed } from "../runtime.js"
import { isCancelOut, isCommitted, isRecorded, type State } from "../transaction/state.js"
import { sendForKey } from "./key.js"
import { launch, type Placed, type Starting } from "./launch.js"
import type { Order, Submission, Submitter } from "./order.js"

const isOut = (state: State): boolean => isCommitted(state) && isSigned(state.entry)

const isOutOrFailing = (state: State): boolean => isOut(state) || state.failure !== undefined

/** What a caller is told of a send's inclusion. */
export const outcomeOf = <Reason>(
  { state }: Send,
  method: TxRequest.Method<unknown, Reason, unknown> | undefined,
  inclusion: Inclusion | undefined
): Submission<Reason>["outcome"] =>
  conclude(inclusion, () => ({
    method,
    entry: state.entry,
    pending: pendingOf(state.entry),
    refusal: state.refusal?.error,
    cause: state.problem?._tag === "NodeError" && state.problem.kind === "StatePruned" ? state.problem : undefined
  }))

/** Asks for a send to be cancelled, and waits until that is broadcast or too late. */
export const cancel = (lane: Lane, send: Send): Effect.Effect<void> =>
  Effect.suspend(() => {
    lane.post(send, { _tag: "CancelRequested" })
    return Effect.asVoid(
      lane.until(send, (state) => isCancelOut(state) || (state.inclusion !== undefined && isRecorded(state)))
    )
  })

const submissionOf = <Reason>({ lane, order }: Placed<Reason>, send: Send, deadline: number): Submission<Reason> => {
  const pending = () => pendingOf(send.state.entry)
  const timeLeft = (): number | undefined =>
    deadline === Infinity ? undefined : Math.max(0, deadline - lane.runtime.alarms.now())
  const wait: Submission<Reason>["wait"] = ({ confirmations = 0, timeout }) =>
    Effect.flatMap(within(timeout, pending)(lane.settled(send, { confirmations })), (inclusion) =>
      outcomeOf(send, order.method, inclusion)
    )
  const hashOf = ({ entry, inclusion }: State) => pendingOf(entry).hashes.at(-1) ?? inclusion?.hash
  return {
    pending,
    wait,
    outcome: Effect.suspend(() => wait({ confirmations: order.params.confirmations, timeout: timeLeft() })),
    hash: Effect.flatMap(
      Effect.suspend(() => lane.until(send, (state) => hashOf(state) !== undefined, timeLeft())),
      (state) => {
        const hash = hashOf(state)
        return hash === undefined ? Effect.fail(new Unsettled({ pending: pending() })) : Effect.succeed(hash)
      }
    ),
    cancel: cancel(lane, send)
  }
}

/** Waits until only the chain can end the send. `undefined` when it has given up its nonce and is to take another. */
const whenOut: <Reason>(placed: Placed<Reason>, send: Send) => Starting<Submission<Reason> | undefined, Reason> =
  Effect.fnUntraced(function* (placed, send) {
    const { lane, order } = placed
    const { timeout } = order.params
    const limit = timeout === undefined ? Infinity : Duration.toMillis(timeout)
    yield* lane.until(send, ({ entry, failure }) => isSigned(entry) || failure !== undefined)
    yield* Effect.annotateCurrentSpan({ nonce: send.state.entry.nonce })
    const deadline = lane.runtime.alarms.now() + limit
    let state = yield* lane.until(send, isOutOrFailing, limit === Infinity ? undefined : limit)
    const isLate = !isOutOrFailing(state)
    if (isLate) {
      // A caller who is told `Unsettled` waits for the chain from then on, so the send must not be withdrawn after that.
      lane.post(send, { _tag: "TimedOut" })
      state = yield* lane.until(send, ({ withdrawal, failure }) => withdrawal === undefined || failure !== undefined)
    }
    const reason = state.failure ?? (state.isWithdrawn ? state.withdrawal!.reason : undefined)
    if (reason !== undefined) return reason._tag === "StartOver" ? undefined : yield* Effect.fail(reason)
    if (!isLate) return submissionOf(placed, send, deadline)
    const isUnsigned = !isSigned(state.entry) && state.unsavedVersion === undefined
    return yield* isUnsigned ? closed() : new Unsettled({ pending: pendingOf(state.entry) })
  })

const submitTo: <Reason>(lane: Lane, order: Order<Reason>) => Starting<Submission<Reason>, Reason> = Effect.fnUntraced(
  function* (lane, order) {
    const { account, chainId, key, beforeSigning, onSigned } = order
    const journal = order.journal ?? lane.ownJournal
    const services = { provider: yield* Provider.Provider, journal, signer: account.signer, beforeSigning, onSigned }
    yield* ask(journal, () => journal.ready)
    yield* lane.resume(services, chainId)
    for (let restarts = 0; ; restarts++) {
      const placed = { order, lane, services, id: key === undefined ? `send:${randomUUID()}` : idOf(key) }
      const send = yield* key === undefined ? launch(placed) : sendForKey(placed, key, restarts)
      const submission = yield* whenOut(placed, send!)
      if (submission !== undefined) return submission
    }
  }
)

export const viaLane: Submitter = (order) =>
  Effect.flatMap(laneFor(order.account.address), (lane) => lane.placing(submitTo(lane, order)))
