import type { Hex } from "@effect-web3/primitives"
import { Option, Predicate } from "effect"
import {
  anything,
  array,
  boolean,
  type Codec,
  float,
  hexDigits,
  lenientStruct,
  mismatch,
  nullable,
  option,
  optional,
  orElse,
  record,
  repeated,
  struct,
  text
} from "./codec.js"
import {
  address,
  addressOrNull,
  bulk,
  count,
  flag,
  hash,
  hex,
  quantity,
  roundedCount,
  transactionType
} from "./spellings.js"

// The one description of each result: the types in Results.ts are derived from these.
// The strict fields are those by which a send or a stream decides something.

/** Go writes an empty list as null. */
const list = <A>(codec: Codec<A>): Codec<ReadonlyArray<A>> => orElse(array(codec), [])

const accessList = array(struct({ address, storageKeys: list(hash) }))

const status: Codec<"success" | "reverted"> = (input) => (flag(input) ? "success" : "reverted")

const topics = array(hash)

const emitted = {
  address,
  topics: (input: unknown): ReadonlyArray<Hex> => (input === null ? [] : topics(input)),
  data: (input: unknown): Hex => (input === null ? "0x" : hex(input))
}

const logFields = {
  ...emitted,
  blockHash: repeated(hash),
  blockNumber: repeated(quantity),
  blockTimestamp: optional(quantity),
  transactionHash: hash,
  transactionIndex: count,
  logIndex: count,
  removed: optional(flag)
}

export const log = lenientStruct(logFields, [
  "address",
  "topics",
  "data",
  "blockHash",
  "blockNumber",
  "logIndex",
  "removed"
])

export const logs = array(log)

const flatAuthorization = lenientStruct({
  chainId: roundedCount,
  address,
  nonce: roundedCount,
  yParity: optional(roundedCount),
  r: quantity,
  s: quantity
})

/** Some nodes print their own record of it, with the signature nested and names in snake case. */
const authorization: typeof flatAuthorization = (input) => {
  if (!Predicate.isRecord(input) || (input.chainId !== undefined && input.r !== undefined)) {
    return flatAuthorization(input)
  }
  const { r, s, ...rest } = Predicate.isRecord(input.signature) ? input.signature : input
  const parity = rest.yParity ?? rest.y_parity ?? rest.odd_y_parity
  const found = { chainId: input.chain_id, yParity: typeof parity === "boolean" ? Number(parity) : parity, r, s }
  const given = Object.entries(found).filter(([, value]) => value !== undefined)
  return flatAuthorization({ ...Object.fromEntries(given), ...input })
}

const transactionWithInput = lenientStruct(
  {
    hash,
    /** As the node gives it: `"0x2"` is EIP-1559. */
    type: optional(transactionType),
    /** Null while it is pending, as are `blockNumber` and `transactionIndex`. */
    blockHash: repeated(nullable(hash)),
    blockNumber: repeated(nullable(quantity)),
    blockTimestamp: optional(quantity),
    transactionIndex: nullable(count),
    from: address,
    /** Null for a creation. */
    to: addressOrNull,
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
  },
  ["hash"]
)

/** Some nodes give the calldata only under the name that requests have for it. */
export const transaction: typeof transactionWithInput = (input) =>
  transactionWithInput(
    Predicate.isRecord(input) && input.input === undefined && typeof input.data === "string"
      ? { ...input, input: input.data }
      : input
  )

export const receipt = lenientStruct(
  {
    transactionHash: hash,
    transactionIndex: count,
    blockHash: hash,
    blockNumber: quantity,
    type: optional(transactionType),
    /** Absent when the node gives none, as before Byzantium. */
    status: optional(status),
    root: optional(hex),
    from: optional(address),
    to: addressOrNull,
    contractAddress: addressOrNull,
    gasUsed: quantity,
    cumulativeGasUsed: quantity,
    effectiveGasPrice: optional(quantity),
    blobGasUsed: optional(quantity),
    blobGasPrice: optional(quantity),
    // The receipt itself says where they are, and what became of the transaction.
    logs: list(lenientStruct({ ...logFields, topics: list(hash) })),
    logsBloom: optional(bulk)
  },
  ["transactionHash", "blockHash", "blockNumber", "status", "logs"]
)

const isInNoBlock = ({ blockHash, blockNumber }: Record<string, unknown>): boolean =>
  blockHash === null || blockNumber === null || (typeof blockHash === "string" && /^(0x)?0*$/.test(blockHash))

/** Some nodes answer for a pending or preconfirmed transaction with a receipt that is in no block. */
export const minedReceipt: Codec<Option.Option<ReturnType<typeof receipt>>> = (input) =>
  Predicate.isRecord(input) && isInNoBlock(input) ? Option.none() : option(receipt)(input)

const position = {
  number: quantity,
  hash,
  parentHash: hash,
  timestamp: quantity,
  baseFeePerGas: optional(quantity)
}

const inChain = ["number", "hash", "parentHash", "timestamp"] as const

const headAsSent = lenientStruct(position, inChain)

/** Fees are computed from a head, so a base fee that cannot be read is left out. */
export const head: typeof headAsSent = (input) => {
  const { baseFeePerGas, ...rest } = headAsSent(input)
  return typeof baseFeePerGas === "bigint" ? { ...rest, baseFeePerGas } : rest
}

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
  withdrawals: optional(array(lenientStruct({ index: count, validatorIndex: roundedCount, address, amount: quantity })))
}

export const header = lenientStruct(headerFields, inChain)

const hashOrTransaction = (input: unknown) => (typeof input === "string" ? hash(input) : transaction(input))

const blockFields = { ...headerFields, transactions: list(hashOrTransaction) }

export const block = lenientStruct(blockFields, [...inChain, "transactions"])

export const pendingBlock = lenientStruct({ ...blockFields, number: nullable(quantity), hash: nullable(hash) }, [
  ...inChain,
  "transactions"
])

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

export const simulatedBlock = lenientStruct({ ...blockFields, calls: array(simulatedCall) }, [
  ...inChain,
  "transactions",
  "calls"
])

export const feeHistory = struct({
  oldestBlock: quantity,
  /** One more than there are blocks: the last is the next block's. */
  baseFeePerGas: orElse(array(quantity), []),
  gasUsedRatio: orElse(array(orElse(float, 0)), []),
  reward: optional(array(list(quantity))),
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
