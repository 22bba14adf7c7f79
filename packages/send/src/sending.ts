import type { Abi, AbiError } from "@effect-web3/abi"
import type { Account, AccountError } from "@effect-web3/account"
import type { Hex } from "@effect-web3/primitives"
import { Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import {
  type Confirmations,
  type InvalidRequest,
  type NoContract,
  Prepared,
  type Reverted,
  type TxRequest
} from "@effect-web3/transaction"
import { Effect, Metric } from "effect"
import type { JournalError, KeyConflict, Rejected, Replaced, Unsettled } from "./Errors.js"
import { onProviderOf } from "./internal/ambient.js"
import { hashesOf, pendingOf } from "./internal/content.js"
import * as Machine from "./internal/machine.js"
import type { Mover } from "./internal/mover.js"
import { conclude, within } from "./internal/outcome.js"
import { type Started, start } from "./internal/start.js"
import * as telemetry from "./internal/telemetry.js"
import type { Pending } from "./Send.js"

/** How a send fails. Only `Unsettled` leaves a transaction that may still be mined. */
export type SendError<Reason = Abi.StandardReason> =
  | Reverted<Reason>
  | Rejected
  | Replaced
  | Unsettled
  | InvalidRequest
  | NoContract
  | KeyConflict
  | AbiError
  | AccountError
  | JournalError
  | ProviderError

/** A transaction that has been broadcast. Its lane keeps it moving whether or not anyone waits. */
export interface Submitted<out Reason = Abi.StandardReason> extends Pending {
  /** The newest version's when it was submitted. A fee bump makes another, so take the final one from the receipt. */
  readonly hash: Hex
  /** Waits for the outcome, by default with the `confirmations` and the `timeout` that `withParam` has set. */
  readonly wait: (
    confirmations?: Confirmations
  ) => Effect.Effect<Receipt, Reverted<Reason> | Replaced | Unsettled | InvalidRequest>
  /** Broadcasts an empty transfer with the same nonce and higher fees. It is a race, and `wait` tells who won. */
  readonly cancel: Effect.Effect<void>
}

/** The number of confirmations that hs-web3 deems safe. */
export const safeConfirmations = 10

/** A caller who is told `Unsettled` waits for the chain from then on, so the send must not be withdrawn after that. */
const unlessWithdrawn = (mover: Mover, error: Unsettled): Effect.Effect<void, Unsettled> =>
  Effect.suspend(() => {
    const { isWithdrawn, withdrawal } = mover.state()
    if (isWithdrawn) return Effect.void
    if (withdrawal !== undefined) {
      return Effect.zipRight(
        mover.until((state) => state.withdrawal === undefined),
        Effect.suspend(() => (mover.state().isWithdrawn ? Effect.void : error))
      )
    }
    mover.update(Machine.kept)
    return error
  })

/** Starts a send, and again for as long as it turns out that its nonce was used before it could be broadcast. */
const launch = <Reason, A>(
  prepared: Prepared.Prepared<unknown, Reason>,
  proceed: (started: Started) => Effect.Effect<A>
): Effect.Effect<Started & { readonly result: A }, SendError<Reason>, Provider.Provider | Account.Account> =>
  Effect.gen(function* () {
    for (let restarts = 0; ; restarts++) {
      const started = yield* start(prepared, restarts)
      const { mover } = started
      yield* mover.until(({ entry }) => entry.versions.length > 0)
      yield* Effect.annotateCurrentSpan({ from: mover.state().entry.from, nonce: mover.nonce })
      const result = mover.state().isWithdrawn
        ? undefined
        : yield* proceed(started).pipe(
            within(prepared.params, () => pendingOf(mover.state().entry)),
            Effect.catchAll((error) => unlessWithdrawn(mover, error))
          )
      const { isWithdrawn, withdrawal } = mover.state()
      if (!isWithdrawn) return { ...started, result: result as A }
      if (withdrawal!._tag !== "StartOver") return yield* withdrawal!
    }
  })

const outcomeOf = <Reason>(
  { method }: Prepared.Prepared<unknown, Reason>,
  { mover }: Started,
  inclusion: Machine.Inclusion | undefined
) => conclude(inclusion, { method, pending: () => pendingOf(mover.state().entry), refusal: mover.state().refusal })

const measured = <E extends { readonly _tag: string }, R>(self: Effect.Effect<Receipt, E, R>) =>
  Effect.tapBoth(self, {
    onFailure: (error) => Metric.update(telemetry.outcomes, error._tag),
    onSuccess: ({ transactionHash: hash }) =>
      Effect.zipRight(Metric.update(telemetry.outcomes, "Mined"), Effect.annotateCurrentSpan({ hash }))
  })

const prepare = <Reason>(request: TxRequest<unknown, Reason, unknown> | undefined, confirmations?: Confirmations) =>
  Effect.flatMap(Effect.context<never>(), (context) => Prepared.make(context, request, "send", { confirmations }))

const sendWith = <Reason>(request: TxRequest<unknown, Reason, unknown> | undefined, confirmations?: Confirmations) =>
  Effect.flatMap(prepare(request, confirmations), (prepared) =>
    launch(prepared, ({ lane, mover }) => lane.watcher.wait(mover, prepared.params.confirmations ?? 0)).pipe(
      Effect.flatMap((started) => outcomeOf(prepared, started, started.result)),
      (self) => onProviderOf(prepared, self)
    )
  ).pipe(measured, Effect.withSpan("web3.send", { captureStackTrace: false }))

/** Sends a transaction and waits for its receipt. Without a request, it sends what `withParam` has set. */
export const send = <Reason = Abi.StandardReason, R = Provider.Provider>(
  request?: TxRequest<unknown, Reason, R>
): Effect.Effect<Receipt, SendError<Reason>, R | Account.Account> => sendWith(request)

/** As `send`, and waits until the transaction has this many blocks on top of its own, or is safe or final. */
export const safeSend = <Reason = Abi.StandardReason, R = Provider.Provider>(
  confirmations: Confirmations,
  request?: TxRequest<unknown, Reason, R>
): Effect.Effect<Receipt, SendError<Reason>, R | Account.Account> => sendWith(request, confirmations)

const hashOf = ({ entry, inclusion }: Machine.State): Hex | undefined =>
  hashesOf(entry.versions.filter(({ purpose }) => purpose === "send")).at(-1) ?? inclusion?.hash

const submitted = <Reason>(prepared: Prepared.Prepared<unknown, Reason>) =>
  Effect.gen(function* () {
    const provider = yield* Provider.Provider
    const isOut = (state: Machine.State) => Machine.isDecided(state) && hashOf(state) !== undefined
    const started = yield* launch(prepared, ({ mover }) => mover.until(isOut))
    const { lane, mover, result } = started
    if (!isOut(result)) yield* outcomeOf(prepared, started, undefined)
    const { confirmations: usual, timeout } = prepared.params
    const handle: Submitted<Reason> = {
      ...pendingOf(result.entry),
      hash: hashOf(result)!,
      wait: (confirmations) =>
        Effect.flatMap(Prepared.params({ confirmations: usual, timeout }, { confirmations }), (params) =>
          lane.watcher.wait(mover, params.confirmations ?? 0).pipe(within(params, () => pendingOf(mover.state().entry)))
        ).pipe(
          Effect.flatMap((inclusion) => outcomeOf(prepared, started, inclusion)),
          measured,
          Effect.provideService(Provider.Provider, provider),
          Effect.withSpan("web3.wait", { captureStackTrace: false })
        ),
      cancel: Effect.suspend(() => {
        if (mover.inclusion() === undefined) mover.update(Machine.cancelWanted)
        return Effect.asVoid(mover.until((state) => state.cancel !== "Wanted" || state.inclusion !== undefined))
      })
    }
    return handle
  })

/** Broadcasts a transaction and returns without waiting for its receipt. */
export const submit = <Reason = Abi.StandardReason, R = Provider.Provider>(
  request?: TxRequest<unknown, Reason, R>
): Effect.Effect<Submitted<Reason>, SendError<Reason>, R | Account.Account> =>
  Effect.flatMap(prepare(request), (prepared) => onProviderOf(prepared, submitted(prepared))).pipe(
    Effect.withSpan("web3.submit", { captureStackTrace: false })
  )
