import type { Abi, AbiError } from "@effect-web3/abi"
import type { Account, AccountError } from "@effect-web3/account"
import type { Content, Journal, JournalError, KeyConflict } from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import type { Provider, ProviderError, Receipt } from "@effect-web3/provider"
import type { InvalidRequest, NoContract, Params, Prepared, Reverted } from "@effect-web3/transaction"
import type { Effect } from "effect"
import type { Rejected, Replaced, Unsettled } from "../../Errors.js"
import type { Pending } from "../pending.js"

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

/** A request that has been checked, with all that its context says about it. */
export interface Order<Reason = unknown> extends Prepared.Prepared<unknown, Reason> {
  readonly chainId: number
  readonly account: Account.Account
  readonly content: Content
  /** The `once` key. With one there is always a Journal. */
  readonly key: string | undefined
  readonly journal: Journal.Journal | undefined
  /** Runs when the Journal has its nonce, before the first signature. If it fails, the send gives the nonce back. */
  readonly beforeSigning?: Effect.Effect<void, JournalError> | undefined
  /** Hears of each version that is signed for it, before that is broadcast. */
  readonly onSigned?: ((hash: Hex) => Effect.Effect<void>) | undefined
}

export type Waited<A, Reason> = Effect.Effect<A, Reverted<Reason> | Replaced | Unsettled, Provider.Provider>

/** An order that is out, so that only the chain decides. */
export interface Submission<Reason = unknown> {
  readonly pending: () => Pending
  /** The newest version's hash. One that a node signed may have none until it is mined. */
  readonly hash: Waited<Hex, Reason>
  /** Waits with the order's own `confirmations`, and what is left of its `timeout`. */
  readonly outcome: Waited<Receipt, Reason>
  readonly wait: (params: Pick<Params, "confirmations" | "timeout">) => Waited<Receipt, Reason>
  readonly cancel: Effect.Effect<void>
}

/** How a checked request reaches the chain. */
export type Submitter = <Reason>(
  order: Order<Reason>
) => Effect.Effect<Submission<Reason>, SendError<Reason>, Provider.Provider>
