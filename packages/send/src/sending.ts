import type { Abi } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import { CurrentKey, isKey, Journal, maxKeyLength } from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import { Provider, type Receipt } from "@effect-web3/provider"
import { type Confirmations, InvalidRequest, Prepared, type Reverted, type TxRequest } from "@effect-web3/transaction"
import { Context, Effect, Exit, Option, type Types } from "effect"
import type { Replaced, Unsettled } from "./Errors.js"
import { onProviderOf } from "./internal/ambient.js"
import { laneFor } from "./internal/lane/lanes.js"
import type { Pending } from "./internal/pending.js"
import { enforce, Policies } from "./internal/policy.js"
import type { SendError, Submission } from "./internal/submit/order.js"
import * as telemetry from "./internal/telemetry.js"
import * as Submitter from "./Submitter.js"

export type { SendError } from "./internal/submit/order.js"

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

/** What spans and metrics say of a send, once that is known. */
interface Observed {
  labels?: telemetry.Labels
  attributes?: Record<string, unknown>
}

const invalid = (field: string, problem: string) => Effect.fail(new InvalidRequest({ field, problem }))

/** Checks a request against its context, and hands it to the Submitter. */
const place: <Reason>(
  prepared: Prepared.Prepared<unknown, Reason>,
  observed: Observed
) => Effect.Effect<Submission<Reason>, SendError<Reason>, Provider.Provider | Account.Account> = Effect.fnUntraced(
  function* (prepared, observed) {
    const context = yield* Effect.context<Provider.Provider | Account.Account>()
    const account = Context.get(context, Account.Account)
    const journal = Option.getOrUndefined(Context.getOption(context, Journal.Journal))
    const once = Context.get(context, CurrentKey)
    const { params } = prepared
    const { from = account.address, to, value = 0n, data = "0x", authorizationList } = params
    if (from !== account.address) return yield* invalid("from", `A send is from the Account, ${account.address}`)
    if (once !== undefined && !isKey(once.key)) {
      return yield* invalid("once key", `Expected a string of 1 to ${maxKeyLength} well-formed characters without NUL`)
    }
    if (once !== undefined && journal === undefined) {
      return yield* invalid("once key", "It needs a Journal. Provide one, such as Journal.layerFile(path)")
    }
    const chainId = yield* Context.get(context, Provider.Provider).chainId
    const lane = yield* laneFor(from)
    lane.label(chainId)
    observed.labels = lane.labels
    observed.attributes = { chainId, from, ...(once && { key: once.key }) }
    yield* Effect.annotateCurrentSpan(observed.attributes)
    if ((params.chainId ?? chainId) !== chainId) {
      return yield* invalid("chainId", `It is ${params.chainId}, and the Provider is on chain ${chainId}`)
    }
    const content = { to, value, data, authorizationList }
    const policies = Context.get(context, Policies)
    if (policies.length > 0) {
      const delegates = authorizationList?.map(({ address }) => address) ?? []
      for (const { to, value = 0n, data = "0x" } of Prepared.callsOf(prepared).map(({ params }) => params)) {
        yield* enforce(policies, { chainId, from, to, value, data, delegates, key: once?.key })
      }
    }
    return yield* Submitter.resolve(
      context,
      account
    )({ ...prepared, chainId, account, content, key: once?.key, journal })
  }
)

const measured =
  (observed: Observed) =>
  <E extends { readonly _tag: string }, R>(self: Effect.Effect<Receipt, E, R>): Effect.Effect<Receipt, E, R> => {
    const count = (outcome: string): void =>
      telemetry.outcomes.unsafeUpdate(outcome, observed.labels ?? telemetry.labelsOf("unknown", "other"))
    return Effect.tapBoth(self, {
      onFailure: ({ _tag }) => Effect.sync(() => count(_tag)),
      onSuccess: ({ transactionHash: hash }) => {
        count("Mined")
        return Effect.annotateCurrentSpan({ hash })
      }
    })
  }

const prepare = <Reason>(request: TxRequest<unknown, Reason, unknown> | undefined, confirmations?: Confirmations) =>
  Effect.flatMap(Effect.context<never>(), (context) =>
    Exit.fromEither(Prepared.make(context, request, "send", { confirmations }))
  )

const sendWith = <Reason>(request: TxRequest<unknown, Reason, unknown> | undefined, confirmations?: Confirmations) =>
  Effect.suspend(() => {
    const observed: Observed = {}
    return Effect.flatMap(prepare(request, confirmations), (prepared) =>
      onProviderOf(
        prepared,
        Effect.flatMap(place(prepared, observed), ({ outcome }) => outcome)
      )
    ).pipe(measured(observed))
  }).pipe(Effect.withSpan("web3.send", { captureStackTrace: false }))

// Without `NoInfer`, a plain request would take its types from where the result is used, such as the `any` of `Effect.all`.

/**
 * Sends a transaction and waits for its receipt. Without a request, it sends what `withParam` has set.
 *
 * @example
 * ```ts
 * import { send, Units } from "effect-web3"
 *
 * const pay = send({ to: "0x00000000000000000000000000000000000a11ce", value: Units.ether("0.1") })
 * ```
 */
export const send = <Reason = Abi.StandardReason, R = Provider.Provider>(
  request?: TxRequest<unknown, Reason, R>
): Effect.Effect<Receipt, SendError<Types.NoInfer<Reason>>, Types.NoInfer<R> | Account.Account> => sendWith(request)

/**
 * As `send`, and waits until the transaction has this many blocks on top of its own, or is safe or final.
 *
 * @example
 * ```ts
 * import { safeSend, Units } from "effect-web3"
 *
 * const pay = safeSend("finalized", { to: "0x00000000000000000000000000000000000a11ce", value: Units.ether("0.1") })
 * ```
 */
export const safeSend = <Reason = Abi.StandardReason, R = Provider.Provider>(
  confirmations: Confirmations,
  request?: TxRequest<unknown, Reason, R>
): Effect.Effect<Receipt, SendError<Types.NoInfer<Reason>>, Types.NoInfer<R> | Account.Account> =>
  sendWith(request, confirmations)

const submitted = <Reason>(prepared: Prepared.Prepared<unknown, Reason>) =>
  Effect.gen(function* () {
    const provider = yield* Provider.Provider
    const observed: Observed = {}
    const submission = yield* place(prepared, observed)
    const hash = yield* submission.hash
    const { confirmations: usual, timeout } = prepared.params
    const pending = submission.pending()
    const handle: Submitted<Reason> = {
      ...pending,
      hash,
      wait: (confirmations) =>
        Effect.flatMap(Prepared.params({ confirmations: usual, timeout }, { confirmations }), submission.wait).pipe(
          measured(observed),
          Effect.provideService(Provider.Provider, provider),
          Effect.withSpan("web3.wait", {
            captureStackTrace: false,
            attributes: { ...observed.attributes, nonce: pending.nonce }
          })
        ),
      cancel: submission.cancel
    }
    return handle
  })

/**
 * Broadcasts a transaction and returns without waiting for its receipt.
 *
 * @example
 * ```ts
 * import { Effect } from "effect"
 * import { submit } from "effect-web3"
 *
 * const pay = Effect.gen(function* () {
 *   const submitted = yield* submit({ to: "0x00000000000000000000000000000000000a11ce", value: 1n })
 *   yield* Effect.log(`Broadcast as ${submitted.hash}`)
 *   return yield* submitted.wait(3)
 * })
 * ```
 */
export const submit = <Reason = Abi.StandardReason, R = Provider.Provider>(
  request?: TxRequest<unknown, Reason, R>
): Effect.Effect<
  Submitted<Types.NoInfer<Reason>>,
  SendError<Types.NoInfer<Reason>>,
  Types.NoInfer<R> | Account.Account
> =>
  Effect.flatMap(prepare(request), (prepared) => onProviderOf(prepared, submitted(prepared))).pipe(
    Effect.withSpan("web3.submit", { captureStackTrace: false })
  )
