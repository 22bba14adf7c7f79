// What nodes answer to a broadcast, by the file that holds the text. Numbers are filled in. The kinds are model-labelled.
import { describe, expect, it } from "@effect/vitest"
import { type NodeErrorKind, Provider } from "@effect-web3/provider"
import { isWrite } from "../src/internal/classify.js"

const kindOf = (message: string, rest: object = {}) =>
  Provider.nodeError({ method: "eth_sendRawTransaction", code: -32000, message, ...rest }).kind

const sources: Record<string, Partial<Record<NodeErrorKind, ReadonlyArray<string>>>> = {
  "geth core/txpool/errors.go": {
    AlreadyKnown: ["already known"],
    ReplacementUnderpriced: ["replacement transaction underpriced"],
    FeeTooLow: ["transaction underpriced", "transaction gas price below minimum"],
    PoolFull: [
      "account limit exceeded",
      "address already reserved",
      "in-flight transaction limit reached for delegated accounts"
    ],
    GasLimitExceeded: ["exceeds block gas limit"],
    InvalidTransaction: ["invalid sender", "negative value", "oversized data"]
  },
  "geth core/txpool/legacypool/legacypool.go": {
    PoolFull: ["txpool is full", "authority already reserved", "future transaction tries to replace pending"],
    NonceTooHigh: ["gapped-nonce tx from delegated accounts"]
  },
  "geth core/txpool/validation.go": { InvalidTransaction: ["set code tx must have at least one authorization tuple"] },
  "geth core/error.go": {
    NonceTooLow: ["nonce too low"],
    NonceTooHigh: ["nonce too high"],
    InsufficientFunds: ["insufficient funds for transfer", "insufficient funds for gas * price + value"],
    IntrinsicGasTooLow: ["intrinsic gas too low", "insufficient gas for floor data gas cost"],
    FeeTooLow: ["max fee per gas less than block base fee"],
    GasLimitExceeded: ["transaction gas limit too high"],
    InvalidTransaction: [
      "nonce has max value",
      "gas uint64 overflow",
      "max priority fee per gas higher than max fee per gas",
      "max fee per gas higher than 2^256-1",
      "sender not an eoa",
      "EIP-7702 transaction with empty auth list",
      "EIP-7702 transaction cannot be used to create contract"
    ]
  },
  "geth internal/ethapi/api.go": {
    AlreadyKnown: ["The transaction was added to the transaction pool but wasn't processed in 20s"],
    InvalidTransaction: [
      "only replay-protected (EIP-155) transactions allowed over RPC",
      "tx fee (2.00 ether) exceeds the configured cap (1.00 ether)"
    ]
  },
  "op-geth core/error.go": {
    InvalidTransaction: ["max initcode size exceeded", "system tx not supported"],
    InsufficientFunds: ["insufficient funds to cover witness access costs for transaction"]
  },
  "BSC core/txpool/errors.go": { InvalidTransaction: ["sender or to in black list"] },
  "reth crates/rpc/rpc-eth-types/src/error/mod.rs": {
    AlreadyKnown: ["Transaction 0xab was added to the mempool but wasn't confirmed within 30s."],
    NonceTooLow: ["nonce too low: next nonce 5, tx nonce 4"],
    FeeTooLow: ["transaction priority fee below minimum required priority fee 5"],
    GasLimitExceeded: ["intrinsic gas too high", "gas limit too high", "exceeds max transaction gas limit"],
    InvalidTransaction: [
      "sender is not an EOA",
      "empty transaction data",
      "failed to decode signed transaction",
      "invalid transaction signature",
      "invalid chain ID",
      "transaction type not supported",
      "EIP-7702 authorization list has invalid fields",
      "tx fee (2000000000000000000 wei) exceeds the configured cap (1000000000000000000 wei)"
    ]
  },
  "reth crates/transaction-pool/src/error.rs": {
    AlreadyKnown: ["already imported"],
    ReplacementUnderpriced: ["insufficient gas price to replace existing transaction"],
    FeeTooLow: ["transaction feeCap 1 below chain minimum"],
    PoolFull: [
      "rejected due to 0xab being identified as a spammer",
      "transaction discarded outright due to pool size constraints"
    ],
    GasLimitExceeded: ["transaction's gas limit 9 exceeds block's gas limit 8"],
    InvalidTransaction: [
      "transaction's input size 49153 exceeds max_init_code_size 49152",
      "no items in authorization list for EIP7702 transaction",
      "nonce exceeds u64 limit"
    ]
  },
  "Besu ethereum/api/…/jsonrpc/internal/response/RpcErrorType.java": {
    AlreadyKnown: ["Known transaction"],
    NonceTooHigh: [
      "Transaction nonce is too distant from current sender nonce",
      "An invalid transaction with a lower nonce exists"
    ],
    InsufficientFunds: ["Upfront cost exceeds account balance"],
    FeeTooLow: ["Gas price below configured minimum gas price", "Gas price below current base fee"],
    IntrinsicGasTooLow: ["Intrinsic gas exceeds gas limit"],
    GasLimitExceeded: ["Transaction gas limit exceeds block gas limit", "Transaction gas limit cap exceeded"],
    InvalidTransaction: [
      "Transaction fee cap exceeded",
      "Wrong chainId",
      "ChainId not supported",
      "ChainId is required",
      "Invalid signature",
      "Max priority fee per gas exceeds max fee per gas",
      "Plugin has marked the transaction as invalid"
    ],
    Unauthorized: ["Sender account not authorized to send transactions"],
    Unknown: ["Initial sync is still in progress", "Transaction processing could not be completed due to an exception"]
  },
  "Nethermind src/Nethermind/Nethermind.TxPool/TxPoolErrorMessages.cs": {
    NonceTooHigh: ["nonce too far in future", "delegation nonce gap"],
    PoolFull: ["pending transaction type conflict", "delegation authority has pending transaction"],
    GasLimitExceeded: ["gas limit reached"],
    InvalidTransaction: [
      "failed to recover sender",
      "transaction cost overflow",
      "transaction invalid",
      "unsupported transaction type",
      "transaction too large"
    ],
    Unknown: ["node is syncing"]
  },
  "Nethermind src/Nethermind/Nethermind.Core/Messages/TxErrorMessages.cs": {
    IntrinsicGasTooLow: ["transaction invalid, gas below floor data cost"],
    GasLimitExceeded: ["TxGasLimitCapExceeded: Gas limit 30000000 exceeded cap of 16777216."],
    InvalidTransaction: [
      "InvalidTxSignature: Signature is invalid.",
      "InvalidTxChainId: Expected 1, got 5.",
      "InvalidTxType: Transaction type in Cancun is not supported."
    ]
  },
  "Erigon txnprovider/txpool/txpoolcfg/txpoolcfg.go": {
    AlreadyKnown: ["existing txn with same hash"],
    NonceTooLow: ["mined"],
    ReplacementUnderpriced: ["could not replace existing tx"],
    FeeTooLow: ["underpriced", "fee too low"],
    PoolFull: ["spammer", "pending sub-pool is full", "baseFee sub-pool is full", "queued sub-pool is full"],
    IntrinsicGasTooLow: ["IntrinsicGas"],
    GasLimitExceeded: ["gas limit is too high"],
    InvalidTransaction: [
      "GasUintOverflow",
      "RLPTooLong",
      "initcode too large",
      "fork supporting this transaction type is not activated yet",
      "EIP-7702 transactions with an empty authorization list are invalid",
      "EIP-4844 & 7702 transactions cannot have the form of a create transaction"
    ],
    Unknown: ["replaced by transaction with higher tip"]
  },
  "Nitro execution/gethexec/sequencer.go": {
    InvalidTransaction: ["l2message too long"],
    Unauthorized: ["transaction sender is not on the whitelist"],
    Unknown: ["sequencer temporarily not available", "sequencer internal error"]
  },
  "Nitro execution/gethexec/forwarder.go": {
    Unknown: ["failed to publish transaction to any of the forwarding targets"]
  },
  "zkSync core/node/api_server/src/tx_sender/result.rs": {
    NonceTooLow: ["nonce too low. allowed nonce range: 5 - 25, actual: 4"],
    NonceTooHigh: ["nonce too high. allowed nonce range: 5 - 25, actual: 26"],
    InsufficientFunds: [
      "insufficient funds for gas + value. balance: 1, fee: 2, value: 3",
      "not enough balance to cover the fee. error message: no",
      "failed to validate the transaction. reason: Validation revert: Not enough balance for fee + value"
    ],
    FeeTooLow: ["max fee per gas less than block base fee"],
    IntrinsicGasTooLow: ["intrinsic gas too low", "not enough gas to publish compressed bytecodes"],
    GasLimitExceeded: ["exceeds block gas limit"],
    InvalidTransaction: [
      "failed to validate the transaction. reason: Validation revert: Account validation error: no",
      "failed paymaster validation. error message: no",
      "failed pre-paymaster preparation. error message: no",
      "failed to include transaction in the system. reason: too much pubdata",
      "invalid sender. can't start a transaction from a non-account",
      "too many factory dependencies in the transaction. 65 provided, while only 64 allowed",
      "contract deployer address 0xab is not in the allow list"
    ],
    Reverted: ["execution reverted: insufficient funds"],
    Unknown: [
      "insertion of another transaction with the same nonce is in progress",
      "failed to validate the transaction. reason: Validation revert: Account validation error: Incorrect nonce",
      "server shutting down",
      "internal error"
    ]
  },
  "Monad monad-eth-txpool-types/src/lib.rs": {
    NonceTooLow: ["Transaction nonce too low"],
    ReplacementUnderpriced: ["An existing transaction had higher priority"],
    FeeTooLow: ["Transaction fee too low"],
    InsufficientFunds: ["Signer had insufficient balance"],
    PoolFull: ["Transaction pool is full"],
    IntrinsicGasTooLow: ["Gas limit too low"],
    GasLimitExceeded: ["Exceeds transaction gas limit"],
    InvalidTransaction: [
      "Transaction signature is invalid",
      "Invalid chain ID",
      "Max priority fee too high",
      "Init code size limit exceeded",
      "Encoded length limit exceeded",
      "Unsupported transaction type",
      "EIP7702 authorization list empty",
      "EIP7702 authorization list length limit exceeded"
    ],
    Unknown: ["A newer transaction had higher priority", "Transaction pool is not ready"]
  },
  "Monad monad-rpc/src/handlers/eth/txn.rs": {
    InvalidTransaction: ["Unprotected transactions (pre-EIP155) are not allowed over RPC"],
    Unknown: ["rpc no longer tracking tx", "rejected"]
  },
  "Frontier client/rpc/src/eth/format.rs": {
    NonceTooLow: [
      "submit transaction to pool failed: Pool(Stale)",
      "submit transaction to pool failed: Pool(InvalidTransaction(InvalidTransaction::Stale))"
    ],
    PoolFull: ["submit transaction to pool failed: Ok(ImmediatelyDropped)"],
    ReplacementUnderpriced: ["submit transaction to pool failed: Pool(TooLowPriority { old: 2, new: 1 })"],
    InsufficientFunds: ["submit transaction to pool failed: Pool(InvalidTransaction(InvalidTransaction::Payment))"],
    FeeTooLow: ["gas price less than block base fee"],
    GasLimitExceeded: ["exceeds transaction gas limit cap"],
    InvalidTransaction: ["invalid fee input", "authorization list cannot be empty", "authorization list too large"],
    Unknown: ["unknown error", "submit transaction to pool failed: Pool(TemporarilyBanned)"]
  },
  "Cosmos EVM mempool/errors.go": {
    NonceTooLow: ["invalid nonce; got 3, expected 5: tx nonce is lower than account nonce"],
    NonceTooHigh: ["tx nonce: 9, account accountNonce: 5: tx nonce is higher than account nonce"]
  },
  "Cosmos EVM ante/evm/*.go": {
    FeeTooLow: [
      "provided fee < minimum global fee (1 < 2). Please increase the priority tip (for EIP-1559 txs) or the gas prices (for access list or legacy txs): insufficient fee"
    ],
    GasLimitExceeded: ["tx gas (9) exceeds block gas limit (8)"],
    InvalidTransaction: [
      "the sender is not EOA: address 0xab",
      "signature verification failed: no",
      "failed to create new contract: EVM create operation is disabled"
    ]
  },
  "gateways, as reported": {
    AlreadyKnown: ["alreadyknown", "replacement transaction underpriced; already known"],
    NonceTooLow: ["noncetoolow", "replacement transaction underpriced; nonce too low"],
    Unknown: ["1 node timed out, 1 said: txpool is full", "invalid signature; context deadline exceeded"]
  }
}

describe.each(Object.entries(sources))("%s", (source, texts) => {
  const rest = source.startsWith("zkSync") ? { code: 3, data: "0x" } : {}
  it.each(Object.entries(texts))("has words for %s", (kind, messages) =>
    expect(messages.map((message) => [message, kindOf(message, rest)])).toEqual(
      messages.map((message) => [message, kind])
    )
  )
})

it("does not take the failure of a mined transaction for a refusal", () => {
  expect(kindOf("Transaction ran out of gas", { data: { txHash: "0xab" } })).toBe("Unknown")
  expect(kindOf("Transaction ran out of gas")).toBe("Unknown")
  expect(kindOf("VM Exception while processing transaction: out of gas")).toBe("Unknown")
})

it("reads the failure of an estimate by its cause", () => {
  const estimate = (message: string, rest = {}) => kindOf(message, { method: "eth_estimateGas", ...rest })
  expect(estimate("failed with 50000000 gas: max initcode size exceeded: code size 49153 limit 49152")).toBe(
    "InvalidTransaction"
  )
  expect(estimate("Transaction ran out of gas")).toBe("GasLimitExceeded")
  expect(estimate("insufficient balance for transfer", { code: 3, data: "0x" })).toBe("InsufficientFunds")
  expect(estimate("failed to validate the transaction. reason: Validation revert: no", { code: 3, data: "0x" })).toBe(
    "Reverted"
  )
})

it("does not take a refused credential for a fault of the transaction", () => {
  expect(kindOf("signature is invalid", { status: 401 })).toBe("Unauthorized")
  expect(kindOf("invalid signature", { method: "personal_ecRecover" })).toBe("Unknown")
})

it("takes a look-up by sender for a read", () => {
  const methods = ["eth_getTransactionBySenderAndNonce", "eth_sendRawTransaction", "eth_resend"]
  expect(methods.map(isWrite)).toEqual([false, true, true])
})
