// An account may bring its own way to the chain, in place of a lane.
import type { Abi } from "@effect-web3/abi"
import { Account, type AccountError } from "@effect-web3/account"
import type { Entry, Journal, JournalError } from "@effect-web3/journal"
import type { Address } from "@effect-web3/primitives"
import type { Provider, ProviderError, Receipt } from "@effect-web3/provider"
import type { InvalidRequest, Params } from "@effect-web3/transaction"
import { Effect, Option } from "effect"
import type { Pending } from "../pending.js"
import type { Submitter, Waited } from "./order.js"

type Intervention = Effect.Effect<void, InvalidRequest | AccountError | JournalError | ProviderError, Provider.Provider>

/** What `Send` and the Outbox need of a smart account, whose sends are user operations. */
export interface Operator {
  /** The name of its lane in a Journal. */
  readonly laneOf: (chainId: number) => string
  /** How many operations it keeps with its bundler, unless `withParam` says otherwise. */
  readonly poolLimit: number
  readonly resume: (
    pending: Pending,
    journal: Journal.Journal | undefined,
    params: Params
  ) => Waited<Receipt, Abi.StandardReason>
  readonly recover: (
    journal: Journal.Journal,
    chainId: number
  ) => Effect.Effect<ReadonlyArray<Entry>, JournalError, Provider.Provider>
  readonly speedUp: (journal: Journal.Journal, entry: Entry, params: Params) => Intervention
  readonly cancel: (journal: Journal.Journal, entry: Entry) => Intervention
  /** Spends the nonce of a refused key, so that what was refused can never be mined. */
  readonly spendNonce: (journal: Journal.Journal, entry: Entry) => Intervention
}

const Own: unique symbol = Symbol.for("@effect-web3/send/Submitter")

interface Own {
  readonly submitter: Submitter
  readonly operator: Operator | undefined
}

/** An account whose sends go through this Submitter, and not through a lane. */
export const forAccount = (account: Account.Account, submitter: Submitter, operator?: Operator): Account.Account =>
  Object.assign({ ...account }, { [Own]: { submitter, operator } })

export const ownOf = (account: Account.Account): Own | undefined => (account as { readonly [Own]?: Own })[Own]

/** The Operator of a smart account. */
export const operatorOf = (account: Account.Account): Operator | undefined => ownOf(account)?.operator

/** The Operator of the context's Account, if that is a smart account at this address. */
export const operatorAt = (address: Address): Effect.Effect<Operator | undefined> =>
  Effect.map(Effect.serviceOption(Account.Account), (account) =>
    Option.isSome(account) && account.value.address === address ? operatorOf(account.value) : undefined
  )
