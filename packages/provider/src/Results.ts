import type { Address, Hex } from "@effect-web3/primitives"
import type * as results from "./internal/results.js"

// Each of these also holds, as sent, the fields of the node that are not named here.

/** A log of a mined transaction. */
export interface Log extends ReturnType<typeof results.log> {}

/** A transaction of any type, mined or pending. */
export interface Transaction extends ReturnType<typeof results.transaction> {}

/** What a mined transaction did. */
export interface Receipt extends ReturnType<typeof results.receipt> {
  /** Only for a smart account's send. The status, gas and logs are then the operation's, and the hash is its bundle's. */
  readonly userOperation?: {
    readonly hash: Hex
    readonly actualGasCost: bigint
    /** Who paid that in place of the account. */
    readonly paymaster: Address | null
  }
}

/** A block without its transactions. */
export interface BlockHeader extends ReturnType<typeof results.header> {}

/** A mined block, with the hashes of its transactions or, as `Block<Transaction>`, with all of each. */
export interface Block<T extends Hex | Transaction = Hex> extends BlockHeader {
  readonly transactions: ReadonlyArray<T>
}

/** The block that the node is building. */
export interface PendingBlock<T extends Hex | Transaction = Hex> extends Omit<Block<T>, "hash" | "number"> {
  readonly hash: Hex | null
  readonly number: bigint | null
}

/** A block that `Eth.simulateV1` made up, with the outcome of each call. */
export interface SimulatedBlock extends Block<Hex | Transaction> {
  readonly calls: ReadonlyArray<ReturnType<typeof results.simulatedCall>>
}

/** Fees of recent blocks, oldest first. */
export interface FeeHistory extends ReturnType<typeof results.feeHistory> {}

/** An account and some of its storage, with Merkle proofs (EIP-1186). */
export interface Proof extends ReturnType<typeof results.proof> {}

/** What a call touches, and the gas that it uses with that list. */
export interface AccessListResult extends ReturnType<typeof results.accessListResult> {}

/** How far a node that is catching up has come. */
export interface SyncProgress extends ReturnType<typeof results.syncProgress> {}

/** How far back a node keeps each kind of data. */
export interface Capabilities extends ReturnType<typeof results.capabilities> {}

/** The current fork, the next and the last that is scheduled (EIP-7910). */
export interface ForkConfig extends ReturnType<typeof results.config> {}
