import type { Address, Hex } from "@effect-web3/primitives"
import type { AccessList, BlockId, Provider } from "@effect-web3/provider"
import type { Duration, Effect } from "effect"

/** How deep a transaction must be: a number of blocks on top of its own, or under the chain's safe or final block. */
export type Confirmations = number | "safe" | "finalized"

type Offer = Pick<Params, "gasPrice" | "maxFeePerGas" | "maxPriorityFeePerGas">

/** How much a first broadcast offers: by the tips of recent blocks, or by your function of the base fee and the node's tip. */
type FeeStrategy =
  | "economy"
  | "standard"
  | "urgent"
  | ((market: {
      readonly baseFee: bigint | undefined
      readonly tip: bigint
    }) => Offer | Effect.Effect<Offer, unknown, Provider.Provider>)

/** A signed EIP-7702 delegation, as `Account.signAuthorization` gives it. */
export interface Authorization {
  readonly chainId: number
  readonly address: Address
  readonly nonce: number
  readonly yParity: number
  readonly r: Hex
  readonly s: Hex
}

/** The fields of a transaction, and how to send it. */
export interface Params {
  /** `null` creates a contract. */
  readonly to?: Address | null | undefined
  /** In wei. */
  readonly value?: bigint | undefined
  readonly data?: Hex | undefined
  /** By default the estimate, and a fifth more when code runs. */
  readonly gasLimit?: bigint | undefined
  /** Fees that you set are never raised. */
  readonly gasPrice?: bigint | undefined
  readonly maxFeePerGas?: bigint | undefined
  readonly maxPriorityFeePerGas?: bigint | undefined
  readonly nonce?: number | undefined
  /** The chain that a send is meant for. On another it fails before anything is signed. */
  readonly chainId?: number | undefined
  readonly accessList?: AccessList | undefined
  readonly authorizationList?: ReadonlyArray<Authorization> | undefined
  /** For calls. By default the Account, if there is one. */
  readonly from?: Address | undefined
  /** For calls and the `Eth` reads of state, and never for a send. By default `"latest"`. */
  readonly block?: BlockId | undefined
  /** What `send` and contract writes wait for. By default 0. */
  readonly confirmations?: Confirmations | undefined
  /** How long after the first broadcast the wait ends with `Unsettled`. By default it does not. */
  readonly timeout?: Duration.DurationInput | undefined
  /** How long a transaction waits before its fees are raised. By default 48 seconds. */
  readonly bumpAfter?: Duration.DurationInput | undefined
  /** The most wei per gas that fees are raised to. By default 10 times the first fee. */
  readonly feeCap?: bigint | undefined
  /** The most wei that the whole transaction may cost, without its value and with a rollup's L1 fee. */
  readonly costCap?: bigint | undefined
  /** Unlike fees that you set, these are raised when the send waits. By default the node's suggested tip. */
  readonly feeStrategy?: FeeStrategy | undefined
  /** The share of the estimate that is added to the gas limit when code runs. By default 0.2. */
  readonly gasMargin?: number | undefined
  /** A send queues while its address has this many transactions waiting to be mined. By default 64. */
  readonly poolLimit?: number | undefined
}
