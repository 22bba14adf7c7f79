import type { Abi } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import { CurrentKey, idOf, isKey, Journal } from "@effect-web3/journal"
import type { Address, Hex } from "@effect-web3/primitives"
import { Eth, NodeError, type Provider, type Receipt } from "@effect-web3/provider"
import { Fees, InvalidRequest, type Params, Prepared, Rollup } from "@effect-web3/transaction"
import { BigInt as Big, Effect, Option } from "effect"
import { Rejected } from "../../Errors.js"
import { send } from "../../sending.js"
import type { Lane } from "../lane/lane.js"
import { laneFor } from "../lane/lanes.js"
import { estimate } from "../submit/launch.js"
import { operatorOf } from "../submit/operator.js"
import type { SendError } from "../submit/order.js"
import { termsFor } from "../submit/terms.js"

/** What a sweep has signed under the current key. The balance is another by now, and would be other content. */
const sweptBefore = (to: Address) =>
  Effect.gen(function* () {
    const [once, journal] = [yield* CurrentKey, yield* Effect.serviceOption(Journal.Journal)]
    if (once === undefined || !isKey(once.key) || Option.isNone(journal)) return undefined
    const entry = yield* journal.value.get(idOf(once.key))
    return entry?.content.to === to && entry.content.data === "0x" ? entry : undefined
  })

/** The most that the account's open sends may still take. */
const spokenFor = (lane: Lane): bigint =>
  lane.open.reduce((sum, { state: { entry, terms } }) => {
    const { fees, gasLimit } = entry.versions.at(-1) ?? terms!
    return sum + entry.content.value + gasLimit * Fees.ceiling(fees)
  }, 0n)

/** One price that is paid whole, so that nothing is left over. It outlasts two full blocks. */
const exactFees = (params: Params, fees: Fees.Fees, { baseFee }: Fees.Market): Fees.Fees => {
  if ("gasPrice" in fees || baseFee === undefined || Fees.areChosen(params)) return fees
  const price = Big.min(fees.maxFeePerGas, (baseFee * 13n) / 10n + fees.maxPriorityFeePerGas)
  return { maxFeePerGas: price, maxPriorityFeePerGas: price }
}

export const sweep = (to: Address): Effect.Effect<Receipt, SendError, Provider.Provider | Account.Account> =>
  Effect.gen(function* () {
    const prepared = yield* Prepared.make<Hex, Abi.StandardReason>(
      yield* Effect.context<never>(),
      { to, value: 1n },
      "send"
    )
    const { params } = prepared
    if (operatorOf(yield* Account.Account) !== undefined) {
      return yield* new InvalidRequest({
        field: "sweep",
        problem: "A smart account's fee is not known beforehand. Send an amount"
      })
    }
    const before = yield* sweptBefore(params.to!)
    const hasSpentNothing = before?.outcome?.result === "Refused"
    if (before !== undefined && !hasSpentNothing) return yield* send({ to, value: before.content.value })

    const lane = yield* laneFor((yield* Account.Account).address)
    const reserved = spokenFor(lane)
    const balance = (yield* Eth.getBalance(lane.from, "latest")) - reserved
    const quote = yield* Effect.flatten(lane.node.quote)
    const gas = yield* estimate(lane, { ...prepared, params: { ...params, value: Big.max(balance, 0n) } })
    const terms = yield* termsFor(lane.runtime, params, gas, quote)
    const fees = exactFees(params, terms.fees, quote.market)
    // The L1 fee moves with L1's own, and an account that cannot pay it is refused.
    const fee = terms.gasLimit * Fees.ceiling(fees) + ((yield* Rollup.fee(params, terms.gasLimit)) * 3n) / 2n
    if (balance > fee) return yield* send({ to, value: balance - fee, gasLimit: terms.gasLimit, ...fees })
    // The refused try may be what has emptied the account.
    if (before !== undefined) return yield* send({ to, value: before.content.value })
    const message = `${lane.from} has ${Big.max(balance, 0n)} wei to spare, and the fee of a sweep is ${fee}`
    return yield* new Rejected({
      kind: "InsufficientFunds",
      cause: new NodeError({ kind: "InsufficientFunds", method: "send", message })
    })
  })
