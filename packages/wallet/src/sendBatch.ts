import type { Account } from "@effect-web3/account"
import type { Receipt } from "@effect-web3/provider"
import type { SendError } from "@effect-web3/send"
import { Effect } from "effect"
import type { ContextOf, ReasonOf, Requests } from "./internal/requests.js"

/**
 * Makes all of these calls or none, in one send. The Account must be a smart account, or a key that is delegated by
 * EIP-7702 to an ERC-7821 contract.
 *
 * @example
 * ```ts
 * import { Contract, Erc20, sendBatch } from "effect-web3"
 *
 * const usdc = Contract.make(Erc20.abi, "0xA0b86991c6218b36c1d19D4a2e9Eb0cE3606eB48")
 * const payBoth = sendBatch([
 *   usdc.request.transfer("0x00000000000000000000000000000000000a11ce", 5n),
 *   usdc.request.transfer("0x0000000000000000000000000000000000000b0b", 7n)
 * ])
 * ```
 */
export const sendBatch = <const All extends Requests>(
  requests: All
): Effect.Effect<Receipt, SendError<ReasonOf<All[number]>>, ContextOf<All[number]> | Account.Account> =>
  Effect.flatMap(
    Effect.promise(() => import("./internal/batch.js")),
    ({ run }) => run(requests)
  ) as never
