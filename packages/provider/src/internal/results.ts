import type { Hex } from "@effect-web3/primitives"
import { Option, Predicate } from "effect"
import {
  address,
  anything,
  array,
  boolean,
  bulk,
  type Codec,
  count,
  float,
  hash,
  hex,
  hexDigits,
  mismatch,
  nullable,
  option,
  optional,
  orElse,
  quantity,
  record,
  repeated,
  roundedCount,
  struct,
  text
} from "./codec.js"

// The one description of each result: the types in Results.ts are derived from these.

const accessList = array(struct({ address, storageKeys: orElse(array(hash), []) }))

const status: Codec<"success" | "reverted"> = (input) =>
  input === true || (input !== false && quantity(input) === 1n) ? "success" : "reverted"

const emitted = { address, topics: array(hash), data: hex }

export const log = struct({
  ...emitted,
  blockHash: repeated(hash),
  blockNumber: repeated(quantity),
  blockTimestamp: optional(quantity),
  transactionHash: hash,
  transactionIndex: count,
  logIndex: count,
  removed: optional(boolean)
})

export const logs = array(log)

const authorization = struct({
  chainId: roundedCount,
  address,
  nonce: roundedCount,
  yParity: optional(roundedCount),
  r: quantity,
  s: quantity
})

export const transaction = struct({
  hash,
  /** As the node gives it: `"0x2"` is EIP-1559. */
  type: optional(hexDigits),
  /** Null while it is pending, as are `blockNumber` and `transactionIndex`. */
  blockHash: repeated(nullable(hash)),
  blockNumber: repeated(nullable(quantity)),
  blockTimestamp: optional(quantity),
  transactionIndex: nullable(count),
  from: address,
  /** Null for a creation. */
  to: nullable(address),
  // The system transactions of some chains leave these out.
  nonce: orElse(roundedCount, 0),
  value: orElse(quantity, 0n),
  gas: orElse(quantity, 0n),
  input: orElse(bulk, "0x"),
  chainId: optional(roundedCount),
  gasPrice: optional(quantity),
  maxFeePerGas: optional(quantity),
  maxPriorityFeePerGas: optional(quantity),
  maxFeePerBlobGas: optional(quantity),
  accessList: optional(accessList),
  authorizationList: optional(array(authorization)),
  blobVersionedHashes: optional(array(hash)),
  v: optional(quantity),
  yParity: optional(count),
  r: optional(quantity),
  s: optional(quantity)
})

export const receipt = struct({
  transactionHash: hash,
  transactionIndex: count,
  blockHash: hash,
  blockNumber: quantity,
  type: optional(hexDigits),
  /** Absent when the node gives none, as before Byzantium. */
  status: optional(status),
  root: optional(hex),
  from: optional(address),
  to: nullable(address),
  contractAddress: nullable(address),
  gasUsed: quantity,
  cumulativeGasUsed: quantity,
  effectiveGasPrice: optional(quantity),
  blobGasUsed: optional(quantity),
  blobGasPrice: optional(quantity),
  logs,
  logsBloom: optional(bulk)
})

/** Some nodes answer for a pending transaction with a receipt that is in no block. */
export const minedReceipt: Codec<Option.Option<ReturnType<typeof receipt>>> = (input) =>
  Predicate.isRecord(input) && input.blockHash === null ? Option.none() : option(receipt)(input)

const position = {
  number: quantity,
  hash,
  parentHash: hash,
  timestamp: quantity,
  baseFeePerGas: optional(quantity)
}

export const head = struct(position)

const headerFields = {
  ...position,
  gasLimit: quantity,
  gasUsed: quantity,
  miner: optional(address),
  nonce: optional(hexDigits),
  difficulty: optional(quantity),
  totalDifficulty: optional(quantity),
  size: optional(quantity),
  extraData: optional(bulk),
  logsBloom: optional(bulk),
  mixHash: optional(hex),
  sha3Uncles: optional(hex),
  stateRoot: optional(hex),
  transactionsRoot: optional(hex),
  receiptsRoot: optional(hex),
  withdrawalsRoot: optional(hex),
  parentBeaconBlockRoot: optional(hex),
  requestsHash: optional(hex),
  blobGasUsed: optional(quantity),
  excessBlobGas: optional(quantity),
  uncles: optional(array(hash)),
  withdrawals: optional(array(struct({ index: count, validatorIndex: roundedCount, address, amount: quantity })))
}

export const header = struct(headerFields)

const hashOrTransaction = (input: unknown) => (typeof input === "string" ? hash(input) : transaction(input))

const blockFields = { ...headerFields, transactions: orElse(array(hashOrTransaction), []) }

export const block = struct(blockFields)

export const pendingBlock = struct({ ...blockFields, number: nullable(quantity), hash: nullable(hash) })

export const simulatedCall = struct({
  status,
  returnData: hex,
  gasUsed: quantity,
  maxUsedGas: optional(quantity),
  logs: orElse(
    array(
      struct({
        ...emitted,
        logIndex: optional(count),
        transactionIndex: optional(count),
        blockNumber: optional(quantity),
        blockTimestamp: optional(quantity)
      })
    ),
    []
  ),
  error: optional(struct({ code: float, message: text, data: optional(anything) }))
})

export const simulatedBlock = struct({ ...blockFields, calls: array(simulatedCall) })

export const feeHistory = struct({
  oldestBlock: quantity,
  /** One more than there are blocks: the last is the next block's. */
  baseFeePerGas: orElse(array(quantity), []),
  gasUsedRatio: orElse(array(orElse(float, 0)), []),
  reward: optional(array(array(quantity))),
  baseFeePerBlobGas: optional(array(quantity)),
  blobGasUsedRatio: optional(array(orElse(float, 0)))
})

export const proof = struct({
  address,
  accountProof: array(hex),
  balance: quantity,
  nonce: roundedCount,
  codeHash: hash,
  storageHash: hash,
  storageProof: array(struct({ key: hexDigits, value: quantity, proof: array(hex) }))
})

export const accessListResult = struct({
  accessList,
  gasUsed: quantity,
  /** Why the call failed, if it did. */
  error: optional(text)
})

export const syncProgress = struct({
  startingBlock: optional(quantity),
  currentBlock: optional(quantity),
  highestBlock: optional(quantity)
})

/** The subscription wraps what the method gives. */
export const syncing: Codec<false | ReturnType<typeof syncProgress>> = (input) => {
  if (typeof input === "boolean") return input && {}
  if (!Predicate.isRecord(input)) return mismatch("false or an object", input)
  return input.syncing === false ? false : syncProgress(Predicate.isRecord(input.status) ? input.status : input)
}

const retention = optional(struct({ disabled: boolean, oldestBlock: optional(quantity) }))

export const capabilities = struct({
  head: struct({ number: quantity, hash }),
  blocks: retention,
  logs: retention,
  receipts: retention,
  state: retention,
  stateproofs: retention,
  tx: retention
})

const fork = struct({
  activationTime: quantity,
  chainId: count,
  forkId: hex,
  blobSchedule: optional(struct({ target: count, max: count, baseFeeUpdateFraction: count })),
  precompiles: record(text, address),
  systemContracts: optional(record(text, address))
})

export const config = struct({ current: fork, next: nullable(fork), last: nullable(fork) })

export const filterChanges = array((input) => (typeof input === "string" ? hash(input) : log(input)))

/** Geth gives `{ raw, tx }`, and others the bytes alone. */
export const signedTransaction: Codec<Hex> = (input) => hex(Predicate.isRecord(input) ? input.raw : input)

const filled = struct({
  type: optional(hexDigits),
  chainId: optional(count),
  nonce: count,
  to: nullable(address),
  value: quantity,
  input: hex,
  gas: quantity,
  gasPrice: optional(quantity),
  maxFeePerGas: optional(quantity),
  maxPriorityFeePerGas: optional(quantity),
  maxFeePerBlobGas: optional(quantity),
  accessList: optional(accessList),
  authorizationList: optional(
    array(struct({ chainId: count, address, nonce: count, yParity: count, r: quantity, s: quantity }))
  ),
  blobVersionedHashes: optional(array(hash))
})

export const filledTransaction: Codec<ReturnType<typeof filled>> = (input) =>
  filled(Predicate.isRecord(input) ? input.tx : input)

export const label: Codec<string> = (input) => (typeof input === "number" ? String(input) : text(input))
