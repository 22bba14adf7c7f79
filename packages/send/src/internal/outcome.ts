// From what the chain shows to what a caller is told.
import type { Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type Receipt } from "@effect-web3/provider"
import { type Params, Prepared, Reverted, type TxRequest } from "@effect-web3/transaction"
import { Effect, Option } from "effect"
import { Replaced, Unsettled } from "../Errors.js"
import type { Pending } from "../Send.js"
import type { Inclusion, State } from "./machine.js"

/** Fails with `Unsettled` when the timeout, if there is one, passes first. */
export const within =
  ({ timeout }: Params, pending: () => Pending) =>
  <A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E | Unsettled, R> =>
    timeout === undefined
      ? effect
      : Effect.timeoutFail(Effect.interruptible(effect), {
          duration: timeout,
          onTimeout: () => new Unsettled({ pending: pending() })
        })

/** A receipt holds no revert data, so the transaction is run again: after its block, else before it. */
const replay = (receipt: Receipt): Effect.Effect<Hex, never, Provider.Provider> =>
  Effect.gen(function* () {
    const { from, to, value, input, gas } = yield* Effect.flatten(Eth.getTransactionByHash(receipt.transactionHash))
    for (const block of [receipt.blockNumber, receipt.blockNumber - 1n]) {
      const error = yield* Effect.option(Effect.flip(Eth.call({ from, to, value, data: input, gas }, block)))
      const data = Option.flatMapNullable(error, (error) => (error._tag === "NodeError" ? error.revertData : undefined))
      if (Option.isSome(data)) return data.value
    }
    return "0x" as const
  }).pipe(
    Effect.interruptible,
    Effect.timeout("10 seconds"),
    Effect.orElseSucceed(() => "0x" as const)
  )

export const conclude = <Reason>(
  inclusion: Inclusion | undefined,
  send: {
    readonly pending: () => Pending
    readonly method: TxRequest.Method<unknown, Reason, unknown> | undefined
    readonly refusal?: State["refusal"]
  }
): Effect.Effect<Receipt, Reverted<Reason> | Replaced | Unsettled, Provider.Provider> => {
  if (inclusion === undefined) return new Unsettled({ pending: send.pending() })
  if (inclusion._tag === "Replaced") {
    const { from, nonce } = send.pending()
    const { hash: by, blockNumber, cancelled } = inclusion
    return new Replaced({ from, nonce, by, blockNumber, cancelled, cause: cancelled ? send.refusal?.error : undefined })
  }
  const { receipt } = inclusion
  if (receipt.status !== "reverted") return Effect.succeed(receipt)
  return Effect.flatMap(
    replay(receipt),
    (data) => new Reverted({ data, receipt, reason: Prepared.reasonOf(send.method, data) })
  )
}
