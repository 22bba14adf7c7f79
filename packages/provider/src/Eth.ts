import { NodeError } from "@effect-web3/jsonrpc"
import type { Address, Hex } from "@effect-web3/primitives"
import { Effect, type Option, type Stream } from "effect"
import { call as ethCall } from "./internal/call.js"
import {
  address,
  anything,
  array,
  boolean,
  type Codec,
  count,
  float,
  hash,
  hex,
  hexDigits,
  nullable,
  option,
  orElse,
  quantity,
  record,
  toAddress,
  toQuantity,
  toWord
} from "./internal/codec.js"
import { method, type Rpc, subscription, value } from "./internal/method.js"
import * as to from "./internal/requests.js"
import * as from from "./internal/results.js"
import type { ProviderError } from "./internal/service.js"
import { Provider } from "./internal/service.js"
import { stateRead, toMethod } from "./internal/stateRead.js"
import type {
  BlockId,
  BlockOverrides,
  BlockTag,
  CallRequest,
  LogFilter,
  Simulation,
  StateOverrides
} from "./Requests.js"
import type {
  AccessListResult,
  Block,
  BlockHeader,
  Capabilities,
  FeeHistory,
  ForkConfig,
  Log,
  PendingBlock,
  Proof,
  Receipt,
  SimulatedBlock,
  SyncProgress,
  Transaction
} from "./Results.js"

type Lookup<A> = Rpc<Option.Option<A>>
type Body<Full> = Full extends true ? Transaction : Hex

const byHash = { blockHash: hash }
const byNumber = { block: to.blockNumber }
const account = { address: toAddress, block: to.blockOrLatest }
const full = orElse(boolean, false)
const overrides = to.trailing(to.stateOverrides)

/** The chain id, asked for once by each Provider. */
export const chainId: Rpc<number> = Effect.flatMap(Provider, (provider) => provider.chainId)

/** The number of the newest block. */
export const blockNumber: Rpc<bigint> = value("eth_blockNumber", quantity)

/** The version of the wire protocol between nodes. */
export const protocolVersion: Rpc<string> = value("eth_protocolVersion", from.label)

/** False, or how far the node has caught up. */
export const syncing: Rpc<false | SyncProgress> = value("eth_syncing", from.syncing)

/** How far back the node keeps each kind of data. */
export const capabilities: Rpc<Capabilities> = value("eth_capabilities", from.capabilities)

/** The chain's current and scheduled forks. */
export const config: Rpc<ForkConfig> = value("eth_config", from.config)

/** The accounts that the node signs for. */
export const accounts: Rpc<ReadonlyArray<Address>> = value("eth_accounts", array(address))

/** The node's suggestion for a legacy transaction, in wei per gas. */
export const gasPrice: Rpc<bigint> = value("eth_gasPrice", quantity)

/** The node's suggestion for a tip, in wei per gas. */
export const maxPriorityFeePerGas: Rpc<bigint> = value("eth_maxPriorityFeePerGas", quantity)

/** The base fee of the next block. Few nodes have this yet. */
export const baseFee: Rpc<bigint> = value("eth_baseFee", quantity)

/** The blob base fee of the next block. */
export const blobBaseFee: Rpc<bigint> = value("eth_blobBaseFee", quantity)

/** The base fees of `count` blocks up to `newest`, and their tips at these percentiles. */
export const feeHistory: (
  count: number | bigint,
  newest: bigint | BlockTag,
  percentiles?: ReadonlyArray<number>
) => Rpc<FeeHistory> = method(
  "eth_feeHistory",
  { count: toQuantity, newest: to.blockNumber, percentiles: orElse(array(float), []) },
  from.feeHistory
)

/** An account's wei. Here and below, the block is that of `withParam` by default, or else "latest". */
export const getBalance: (address: Address, block?: BlockId) => Rpc<bigint> = stateRead(
  "eth_getBalance",
  account,
  quantity
)

/** An account's next nonce. */
export const getTransactionCount: (address: Address, block?: BlockId) => Rpc<number> = stateRead(
  "eth_getTransactionCount",
  account,
  count
)

/** An account's code: `0x` if it has none. */
export const getCode: (address: Address, block?: BlockId) => Rpc<Hex> = stateRead("eth_getCode", account, hex)

/** The 32 bytes in a storage slot. */
export const getStorageAt: (address: Address, slot: bigint | Hex, block?: BlockId) => Rpc<Hex> = stateRead(
  "eth_getStorageAt",
  { address: toAddress, slot: toWord, block: to.blockOrLatest },
  toWord
)

/** Several slots of several accounts. */
export const getStorageValues: (
  slots: { readonly [address: Address]: ReadonlyArray<bigint | Hex> },
  block?: BlockId
) => Rpc<{ readonly [address: Address]: ReadonlyArray<Hex> }> = stateRead(
  "eth_getStorageValues",
  { slots: record(toAddress, array(toWord)), block: to.blockOrLatest },
  record(address, array(toWord))
)

/** An account and these of its slots, with Merkle proofs. */
export const getProof: (address: Address, slots: ReadonlyArray<bigint | Hex>, block?: BlockId) => Rpc<Proof> =
  stateRead("eth_getProof", { address: toAddress, slots: array(toWord), block: to.blockOrLatest }, from.proof)

/** What a call returns. A revert is a `NodeError` of kind `Reverted`. */
export const call: (
  request: CallRequest,
  block?: BlockId,
  overrides?: StateOverrides,
  blockOverrides?: BlockOverrides
) => Rpc<Hex> = toMethod(ethCall)

/** The gas that a transaction would need. */
export const estimateGas: (request: CallRequest, block?: BlockId, overrides?: StateOverrides) => Rpc<bigint> =
  stateRead("eth_estimateGas", { request: to.call, block: to.trailing(to.blockId), overrides }, quantity)

/** The accounts and slots that a call touches. */
export const createAccessList: (request: CallRequest, block?: BlockId) => Rpc<AccessListResult> = stateRead(
  "eth_createAccessList",
  { request: to.call, block: to.blockOrLatest },
  from.accessListResult
)

/** Runs blocks of calls, each on the state that the one before left. */
export const simulateV1: (simulation: Simulation, block?: BlockId) => Rpc<ReadonlyArray<SimulatedBlock>> = stateRead(
  "eth_simulateV1",
  { simulation: to.simulation, block: to.blockOrLatest },
  array(from.simulatedBlock)
)

/** A block, with whole transactions if `full`. */
export const getBlockByHash = method("eth_getBlockByHash", { ...byHash, full }, option(from.block)) as <
  Full extends boolean = false
>(
  blockHash: Hex,
  full?: Full
) => Lookup<Block<Body<Full>>>

const minedBlock = method("eth_getBlockByNumber", { ...byNumber, full }, option(from.block))
const pendingBlock = method("eth_getBlockByNumber", { ...byNumber, full }, option(from.pendingBlock))

/** A block, with whole transactions if `full`. */
export const getBlockByNumber = <B extends bigint | BlockTag, Full extends boolean = false>(
  block: B,
  full?: Full
): Lookup<"pending" extends B ? PendingBlock<Body<Full>> : Block<Body<Full>>> =>
  (block === "pending" ? pendingBlock : minedBlock)(block, full) as never

/** The receipts of all of a block's transactions. */
export const getBlockReceipts: (block: BlockId) => Lookup<ReadonlyArray<Receipt>> = method(
  "eth_getBlockReceipts",
  { block: to.blockId },
  option(array(from.receipt))
)

/** How many transactions a block has. */
export const getBlockTransactionCountByHash: (blockHash: Hex) => Lookup<number> = method(
  "eth_getBlockTransactionCountByHash",
  byHash,
  option(count)
)

/** How many transactions a block has. */
export const getBlockTransactionCountByNumber: (block: bigint | BlockTag) => Lookup<number> = method(
  "eth_getBlockTransactionCountByNumber",
  byNumber,
  option(count)
)

/** How many uncles a block has. */
export const getUncleCountByBlockHash: (blockHash: Hex) => Lookup<number> = method(
  "eth_getUncleCountByBlockHash",
  byHash,
  option(count)
)

/** How many uncles a block has. */
export const getUncleCountByBlockNumber: (block: bigint | BlockTag) => Lookup<number> = method(
  "eth_getUncleCountByBlockNumber",
  byNumber,
  option(count)
)

/** One of a block's uncles. */
export const getUncleByBlockHashAndIndex: (blockHash: Hex, index: number) => Lookup<BlockHeader> = method(
  "eth_getUncleByBlockHashAndIndex",
  { ...byHash, index: toQuantity },
  option(from.header)
)

/** One of a block's uncles. */
export const getUncleByBlockNumberAndIndex: (block: bigint | BlockTag, index: number) => Lookup<BlockHeader> = method(
  "eth_getUncleByBlockNumberAndIndex",
  { ...byNumber, index: toQuantity },
  option(from.header)
)

/** A mined or pending transaction. */
export const getTransactionByHash: (hash: Hex) => Lookup<Transaction> = method(
  "eth_getTransactionByHash",
  { hash },
  option(from.transaction)
)

/** One of a block's transactions. */
export const getTransactionByBlockHashAndIndex: (blockHash: Hex, index: number) => Lookup<Transaction> = method(
  "eth_getTransactionByBlockHashAndIndex",
  { ...byHash, index: toQuantity },
  option(from.transaction)
)

/** One of a block's transactions. */
export const getTransactionByBlockNumberAndIndex: (block: bigint | BlockTag, index: number) => Lookup<Transaction> =
  method("eth_getTransactionByBlockNumberAndIndex", { ...byNumber, index: toQuantity }, option(from.transaction))

/** The receipt of a transaction, once it is mined. */
export const getTransactionReceipt: (hash: Hex) => Lookup<Receipt> = method(
  "eth_getTransactionReceipt",
  { hash },
  from.minedReceipt
)

/** Broadcasts signed bytes. It is never repeated after an attempt that may have arrived. */
export const sendRawTransaction: (signed: Hex) => Rpc<Hex> = method("eth_sendRawTransaction", { signed: hex }, hash)

/** Has the node sign and broadcast. It is never repeated after an attempt that may have arrived. */
export const sendTransaction: (request: CallRequest) => Rpc<Hex> = method(
  "eth_sendTransaction",
  { request: to.call },
  hash
)

const fill = method("eth_fillTransaction", { request: to.call }, from.filledTransaction)

/** The request with the nonce, gas and fees that the node would give it. Nothing is signed or sent. */
export const fillTransaction: (request: CallRequest) => Rpc<CallRequest> = (request) =>
  // The answer names no sender, and may have fees in both styles, which no node takes back.
  Effect.map(fill(request), ({ gasPrice, ...filled }) => ({
    ...filled,
    ...(request.from && { from: toAddress(request.from) }),
    ...(gasPrice !== undefined && filled.maxFeePerGas === undefined && { gasPrice })
  }))

/** The signed bytes of a transaction, not broadcast. */
export const signTransaction: (request: CallRequest) => Rpc<Hex> = method(
  "eth_signTransaction",
  { request: to.call },
  from.signedTransaction
)

/** The node's EIP-191 signature of these bytes. */
export const sign: (address: Address, data: Hex) => Rpc<Hex> = method(
  "eth_sign",
  { address: toAddress, data: hex },
  hex
)

/** The node's EIP-712 signature of typed data, which is sent as it is given. */
export const signTypedData: (address: Address, typedData: object | string) => Rpc<Hex> = method(
  "eth_signTypedData",
  { address: toAddress, typedData: anything },
  hex
)

/** `signTypedData` under the name that most nodes and wallets know. */
export const signTypedData_v4: (address: Address, typedData: object | string) => Rpc<Hex> = method(
  "eth_signTypedData_v4",
  { address: toAddress, typedData: anything },
  hex
)

/** The logs that match, in one request. `Logs.stream` copes with limits and reorgs. */
export const getLogs: (filter: LogFilter) => Rpc<ReadonlyArray<Log>> = method(
  "eth_getLogs",
  { filter: to.filter },
  from.logs
)

/** Installs a filter of logs on the node, and gives its id. */
export const newFilter: (filter: LogFilter) => Rpc<Hex> = method("eth_newFilter", { filter: to.filter }, hexDigits)

/** Installs a filter of block hashes. */
export const newBlockFilter: Rpc<Hex> = value("eth_newBlockFilter", hexDigits)

/** Installs a filter of the hashes of pending transactions. */
export const newPendingTransactionFilter: Rpc<Hex> = value("eth_newPendingTransactionFilter", hexDigits)

/** Hardhat answers null for a filter that it does not know. */
const ofFilter = <A>(name: string, result: Codec<A>) => {
  const ask = method(name, { id: hexDigits }, nullable(result))
  const unknown = () => new NodeError({ kind: "FilterNotFound", method: name, message: "filter not found" })
  return (id: Hex): Rpc<A> =>
    Effect.flatMap(ask(id), (found) => (found === null ? Effect.fail(unknown()) : Effect.succeed(found)))
}

/** What a filter has found since it was last asked: logs or hashes. */
export const getFilterChanges: (id: Hex) => Rpc<ReadonlyArray<Log | Hex>> = ofFilter(
  "eth_getFilterChanges",
  from.filterChanges
)

/** All logs that match a filter. */
export const getFilterLogs: (id: Hex) => Rpc<ReadonlyArray<Log>> = ofFilter("eth_getFilterLogs", from.logs)

/** Removes a filter, and tells whether it was there. */
export const uninstallFilter: (id: Hex) => Rpc<boolean> = method("eth_uninstallFilter", { id: hexDigits }, boolean)

interface Notifications {
  readonly newHeads: BlockHeader
  readonly newPendingTransactions: Hex
  readonly syncing: false | SyncProgress
  readonly logs: Log
}

const notifications = { newHeads: from.header, newPendingTransactions: hash, syncing: from.syncing, logs: from.log }

/**
 * What the node pushes, over a WebSocket or IPC; the end of the stream is `eth_unsubscribe`. It is renewed after a
 * reconnection, and misses what happened meanwhile. `Blocks.stream` and `Logs.stream` miss nothing.
 */
export const subscribe = <Kind extends keyof Notifications>(
  kind: Kind,
  ...filter: Kind extends "logs" ? [filter: Pick<LogFilter, "address" | "topics">] : []
): Stream.Stream<Notifications[Kind], ProviderError, Provider> =>
  subscription(kind, filter[0], notifications[kind] as (input: unknown) => Notifications[Kind])

/** Who gets the rewards of the node's blocks. */
export const coinbase: Rpc<Address> = value("eth_coinbase", address)

/** Whether the node makes blocks. */
export const mining: Rpc<boolean> = value("eth_mining", boolean)

/** The node's hashes per second. */
export const hashrate: Rpc<bigint> = value("eth_hashrate", quantity)

/** Proof of work to do: the header's hash, the seed and the target. */
export const getWork: Rpc<ReadonlyArray<Hex>> = value("eth_getWork", array(hexDigits))

/** Hands in a proof of work, and tells whether it is valid. */
export const submitWork: (nonce: Hex, headerHash: Hex, mixDigest: Hex) => Rpc<boolean> = method(
  "eth_submitWork",
  { nonce: hex, headerHash: hash, mixDigest: hash },
  boolean
)

/** Reports the hashes per second of the miner with this id. */
export const submitHashrate: (hashrate: bigint, id: Hex) => Rpc<boolean> = method(
  "eth_submitHashrate",
  { hashrate: toQuantity, id: hash },
  boolean
)
