import { Predicate, Redacted } from "effect"
import {
  array,
  boolean,
  type Codec,
  hash,
  hex,
  mismatch,
  nullable,
  optional,
  orElse,
  record,
  struct,
  toAddress,
  toQuantity,
  toQuantityOrHex,
  toWord
} from "./codec.js"

const tags: ReadonlyArray<unknown> = ["latest", "pending", "safe", "finalized", "earliest"]

export const blockNumber: Codec<unknown> = (input) => {
  if (typeof input !== "string") return toQuantity(input)
  return tags.includes(input) ? input : mismatch(`a bigint or one of ${tags.join(", ")}`, input)
}

const byHash = struct({ blockHash: hash, requireCanonical: optional(boolean) })
const byNumber = struct({ blockNumber: toQuantity })

export const blockId: Codec<unknown> = (input) => {
  if (Predicate.isRecord(input)) return "blockHash" in input ? byHash(input) : byNumber(input)
  return typeof input === "string" && input.startsWith("0x") ? hash(input) : blockNumber(input)
}

/** The specification lets the block be left out, and many nodes do not. */
export const blockOrLatest: Codec<unknown> = orElse(blockId, "latest")

const amount = optional(toQuantity)

export const call = struct({
  from: optional(toAddress),
  to: optional(toAddress),
  value: amount,
  data: optional(hex),
  input: optional(hex),
  gas: amount,
  nonce: amount,
  chainId: amount,
  type: optional(toQuantityOrHex),
  gasPrice: amount,
  maxFeePerGas: amount,
  maxPriorityFeePerGas: amount,
  maxFeePerBlobGas: amount,
  accessList: optional(array(struct({ address: toAddress, storageKeys: array(hash) }))),
  authorizationList: optional(
    array(
      struct({
        chainId: toQuantity,
        address: toAddress,
        nonce: toQuantity,
        yParity: toQuantity,
        r: toQuantityOrHex,
        s: toQuantityOrHex
      })
    )
  ),
  blobVersionedHashes: optional(array(hash)),
  blobs: optional(array(hex)),
  commitments: optional(array(hex)),
  proofs: optional(array(hex))
})

const storage = optional(record(toWord, toWord))

export const stateOverrides = record(
  toAddress,
  struct({
    balance: amount,
    nonce: amount,
    code: optional(hex),
    state: storage,
    stateDiff: storage,
    movePrecompileToAddress: optional(toAddress)
  })
)

export const blockOverrides = struct({
  number: amount,
  time: amount,
  gasLimit: amount,
  feeRecipient: optional(toAddress),
  prevRandao: optional(toWord),
  baseFeePerGas: amount,
  blobBaseFee: amount,
  withdrawals: optional(
    array(struct({ index: toQuantity, validatorIndex: toQuantity, address: toAddress, amount: toQuantity }))
  )
})

export const simulation = struct({
  blockStateCalls: array(
    struct({
      blockOverrides: optional(blockOverrides),
      stateOverrides: optional(stateOverrides),
      calls: optional(array(call))
    })
  )
})

const oneOrMany = <A>(codec: Codec<A>): Codec<A | ReadonlyArray<A>> => {
  const many = array(codec)
  return (input) => (Array.isArray(input) ? many(input) : codec(input))
}

export const filter = struct({
  address: optional(oneOrMany(toAddress)),
  topics: optional(array(nullable(oneOrMany(hash)))),
  fromBlock: optional(blockNumber),
  toBlock: optional(blockNumber),
  blockHash: optional(hash)
})

/** An argument that may be left out. */
export const trailing = <A>(codec: Codec<A>): Codec<A | undefined> => orElse(codec, undefined)

/** The client strikes a Redacted param from errors. */
export const secret: Codec<Redacted.Redacted<string>> = (input) => {
  const value = Redacted.isRedacted(input) ? Redacted.value(input) : input
  return typeof value === "string" ? Redacted.make(value) : mismatch("a string or a Redacted one", {})
}
