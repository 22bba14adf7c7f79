import type { Address, Hex } from "@effect-web3/primitives"
import type { Redacted } from "effect"

/** An account. An unknown one has only zeros. */
export interface Account {
  readonly address: Address
  /** `null` until the account has signed. */
  readonly pub_key: Hex | null
  readonly sequence: bigint
  readonly balance: bigint
  readonly code: Hex
  readonly storage_root: Hex
  readonly permissions: {
    readonly base: { readonly perms: bigint; readonly set: bigint }
    readonly roles: ReadonlyArray<string>
  }
}

/** An ed25519 key pair and its address. */
export interface PrivAccount {
  readonly address: Address
  readonly pub_key: Hex
  readonly priv_key: Redacted.Redacted<Hex>
}

/** A slot of a contract's storage. */
export interface StorageItem {
  readonly key: Hex
  readonly value: Hex
}

/** An entry of the name registry. */
export interface NameEntry {
  readonly name: string
  readonly owner: Address
  readonly data: string
  readonly expires: bigint
}

/** What names a block. */
export interface BlockId {
  readonly hash: Hex
  readonly parts: { readonly total: number; readonly hash: Hex }
}

/** A block's header. */
export interface Header {
  readonly chain_id: string
  readonly height: bigint
  readonly time: string
  readonly num_txs: number
  readonly last_block_id: BlockId
  readonly last_commit_hash: Hex
  readonly data_hash: Hex
  readonly validators_hash: Hex
  readonly app_hash: Hex
}

/** A block without its transactions. */
export interface BlockMeta {
  readonly block_id: BlockId
  readonly header: Header
}

/** A block. Its transactions are in Tendermint's binary encoding, and its commit is as the node sent it. */
export interface Block {
  readonly header: Header
  readonly data: { readonly txs: ReadonlyArray<Hex> }
  readonly last_commit: unknown
}

/** A validator. */
export interface Validator {
  readonly address: Address
  readonly pub_key: Hex
  readonly voting_power: bigint
  readonly accum: bigint
}

/** Where consensus stands. */
export interface ConsensusState {
  readonly height: bigint
  readonly round: number
  readonly step: number
  readonly start_time: string
  readonly commit_time: string
  readonly validators: ReadonlyArray<Validator>
  readonly proposal: unknown
}

/** A peer, as the node sent it. */
export type Peer = { readonly [field: string]: unknown }

/** Who is paid. */
export interface TxOutput {
  readonly address: Address
  readonly amount: bigint
}

/** Who pays. `sequence` is the account's, plus one. */
export interface TxInput extends TxOutput {
  readonly sequence: bigint
  readonly signature?: Hex | null | undefined
  readonly pub_key?: Hex | null | undefined
}

/** A payment. */
export interface SendTx {
  readonly type: "SendTx"
  readonly inputs: ReadonlyArray<TxInput>
  readonly outputs: ReadonlyArray<TxOutput>
}

/** A call, or with the `address` `0x` a creation. */
export interface CallTx {
  readonly type: "CallTx"
  readonly input: TxInput
  readonly address: Address
  readonly gas_limit: bigint
  readonly fee: bigint
  readonly data: Hex
}

/** A change of a name. */
export interface NameTx {
  readonly type: "NameTx"
  readonly input: TxInput
  readonly name: string
  readonly data: string
  readonly fee: bigint
}

/** A transaction that can be signed and sent. */
export type Tx = SendTx | CallTx | NameTx

/** A bonding or permissions transaction, as the node sent it. */
export interface OtherTx {
  readonly type: "Other"
  readonly code: number
  readonly body: unknown
}

/** The mempool has taken a transaction. */
export interface Receipt {
  readonly tx_hash: Hex
  readonly creates_contract: boolean
  readonly contract_addr: Address
}

/** What a simulated call gave. */
export interface CallResult {
  readonly return: Hex
  readonly gas_used: bigint
}

/** A committed call. It failed if `exception` is not empty. */
export interface CallEvent {
  readonly call_data: {
    readonly caller: Address
    readonly callee: Address
    readonly data: Hex
    readonly value: bigint
    readonly gas: bigint
  }
  readonly origin: Address
  readonly tx_id: Hex
  readonly return: Hex
  readonly exception: string
}

/** A committed transaction. It failed if `exception` is not empty. */
export interface TxEvent {
  readonly tx: Tx | OtherTx
  readonly return: Hex
  readonly exception: string
}

/** An EVM log, which `Abi.event(…).decode` reads. */
export interface LogEvent {
  readonly address: Address
  readonly topics: ReadonlyArray<Hex>
  readonly data: Hex
  readonly height: bigint
}
