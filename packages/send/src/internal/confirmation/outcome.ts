// From what the chain shows to what a caller is told.

import { type Entry, keyOf } from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import { Eth, type NodeError, type Provider, type Receipt } from "@effect-web3/provider"
import { Prepared, Reverted, type TxRequest } from "@effect-web3/transaction"
import { type Duration, Effect, Option } from "effect"
import { Replaced, Unsettled } from "../../Errors.js"
import { staysCancelled } from "../entry.js"
import type { Pending } from "../pending.js"
import { atMost } from "../timeout.js"
import { hasFailed, type Inclusion } from "./reconcile.js"
import { shortfallAsRevert } from "./shortfall.js"

/** Fails with `Unsettled` when the timeout, if there is one, passes first. */
export const within =
  (timeout: Duration.DurationInput | undefined, pending: () => Pending) =>
  <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | Unsettled, R> =>
    timeout === undefined
      ? effect
      : Effect.flatMap(atMost(effect, timeout), (done) =>
          done ? Effect.succeed(done.value) : Effect.fail(new Unsettled({ pending: pending() }))
        )

/** A receipt holds no revert data, so the transaction is run again: after its block, else before it. */
const replay = (receipt: Receipt): Effect.Effect<Hex, never, Provider.Provider> =>
  Effect.gen(function* () {
    const transaction = yield* Eth.getTransactionByHash(receipt.transactionHash)
    if (Option.isNone(transaction)) return "0x" as const
    const { from, to, value, input, gas } = transaction.value
    for (const block of [receipt.blockNumber, receipt.blockNumber - 1n]) {
      const error = yield* Effect.option(Effect.flip(Eth.call({ from, to, value, data: input, gas }, block)))
      const data = Option.flatMapNullable(error, (error) => (error._tag === "NodeError" ? error.revertData : undefined))
      if (Option.isSome(data)) return data.value
    }
    return "0x" as const
  }).pipe(
    (self) => atMost(self, "10 seconds"),
    Effect.match({ onFailure: () => "0x" as const, onSuccess: (done) => done?.value ?? "0x" })
  )

export interface Concluded<Reason> {
  readonly pending: Pending
  readonly method: TxRequest.Method<unknown, Reason, unknown> | undefined
  readonly entry?: Entry | undefined
  readonly refusal?: NodeError | undefined
  /** Why there is no inclusion, if not because the Provider has closed. */
  readonly cause?: NodeError | undefined
}

export const conclude = <Reason>(
  inclusion: Inclusion | undefined,
  describe: () => Concluded<Reason>
): Effect.Effect<Receipt, Reverted<Reason> | Replaced | Unsettled, Provider.Provider> => {
  if (inclusion?._tag === "Mined" && !hasFailed(inclusion)) return Effect.succeed(inclusion.receipt)
  const { pending, method, entry, refusal, cause } = describe()
  if (inclusion === undefined) return Effect.fail(new Unsettled({ pending, cause }))
  if (inclusion._tag === "Replaced") {
    const { hash: by, blockNumber, isEmptyTransfer = false } = inclusion
    const cancelled = isEmptyTransfer && entry?.versions.some(({ purpose }) => purpose !== "send") === true
    const cancelRequested = entry !== undefined && staysCancelled(entry)
    const cause = cancelled && !cancelRequested ? refusal : undefined
    return Effect.fail(
      new Replaced({ from: pending.from, nonce: pending.nonce, by, blockNumber, cancelled, cancelRequested, cause })
    )
  }
  const { receipt, returnedFalse } = inclusion
  return Effect.flatMap(
    returnedFalse ? Effect.succeed(shortfallAsRevert(receipt.to === pending.from)) : replay(receipt),
    (data) =>
      Effect.fail(new Reverted({ data, receipt, reason: Prepared.reasonOf(method, data), key: keyOf(pending.id) }))
  )
}
