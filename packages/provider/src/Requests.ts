import type { Address, Hex } from "@effect-web3/primitives"

/** A block by its role. */
export type BlockTag = "latest" | "pending" | "safe" | "finalized" | "earliest"

/** A block by number, tag or hash, or as in EIP-1898. */
export type BlockId =
  | bigint
  | BlockTag
  | Hex
  | { readonly blockNumber: bigint }
  | { readonly blockHash: Hex; readonly requireCanonical?: boolean | undefined }

/** The accounts and slots that a transaction will touch (EIP-2930). */
export type AccessList = ReadonlyArray<{ readonly address: Address; readonly storageKeys: ReadonlyArray<Hex> }>

/** An account's signed consent to run the code at `address` (EIP-7702). */
export interface Authorization {
  readonly chainId: number
  readonly address: Address
  readonly nonce: number
  readonly yParity: number
  readonly r: bigint | Hex
  readonly s: bigint | Hex
}

/** A call or a transaction, in the node's field names. */
export interface CallRequest {
  readonly from?: Address | undefined
  /** Null or absent for a creation. */
  readonly to?: Address | null | undefined
  readonly value?: bigint | undefined
  /** Every node reads this name. */
  readonly data?: Hex | undefined
  /** The specification's name for `data`. */
  readonly input?: Hex | undefined
  readonly gas?: bigint | undefined
  readonly nonce?: number | undefined
  readonly chainId?: number | undefined
  readonly type?: number | Hex | undefined
  readonly gasPrice?: bigint | undefined
  readonly maxFeePerGas?: bigint | undefined
  readonly maxPriorityFeePerGas?: bigint | undefined
  readonly maxFeePerBlobGas?: bigint | undefined
  readonly accessList?: AccessList | undefined
  readonly authorizationList?: ReadonlyArray<Authorization> | undefined
  readonly blobVersionedHashes?: ReadonlyArray<Hex> | undefined
  readonly blobs?: ReadonlyArray<Hex> | undefined
  readonly commitments?: ReadonlyArray<Hex> | undefined
  readonly proofs?: ReadonlyArray<Hex> | undefined
}

/** Accounts as a call should see them. */
export interface StateOverrides {
  readonly [address: Address]: {
    readonly balance?: bigint | undefined
    readonly nonce?: number | bigint | undefined
    readonly code?: Hex | undefined
    /** Replaces all storage. */
    readonly state?: { readonly [slot: Hex]: Hex } | undefined
    /** Replaces these slots. */
    readonly stateDiff?: { readonly [slot: Hex]: Hex } | undefined
    readonly movePrecompileToAddress?: Address | undefined
  }
}

/** The block as a call should see it. */
export interface BlockOverrides {
  readonly number?: bigint | undefined
  readonly time?: bigint | undefined
  readonly gasLimit?: bigint | undefined
  readonly feeRecipient?: Address | undefined
  readonly prevRandao?: Hex | undefined
  readonly baseFeePerGas?: bigint | undefined
  readonly blobBaseFee?: bigint | undefined
  /** Only for `Eth.simulateV1`. Amounts are in gwei. */
  readonly withdrawals?:
    | ReadonlyArray<{
        readonly index: number
        readonly validatorIndex: number
        readonly address: Address
        readonly amount: bigint
      }>
    | undefined
}

/** Blocks of calls for `Eth.simulateV1`. */
export interface Simulation {
  readonly blockStateCalls: ReadonlyArray<{
    readonly blockOverrides?: BlockOverrides | undefined
    readonly stateOverrides?: StateOverrides | undefined
    readonly calls?: ReadonlyArray<CallRequest> | undefined
  }>
  readonly validation?: boolean | undefined
  readonly traceTransfers?: boolean | undefined
  readonly returnFullTransactions?: boolean | undefined
}

/** For each position: one topic, any of several, or null for any at all. */
export type Topics = ReadonlyArray<Hex | ReadonlyArray<Hex> | null>

/** Which logs, in a range or in one block. */
export interface LogFilter {
  readonly address?: Address | ReadonlyArray<Address> | undefined
  readonly topics?: Topics | undefined
  readonly fromBlock?: bigint | BlockTag | undefined
  readonly toBlock?: bigint | BlockTag | undefined
  readonly blockHash?: Hex | undefined
}
