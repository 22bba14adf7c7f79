import { describe, expect, it } from "@effect/vitest"
import { type NodeErrorKind, Provider } from "@effect-web3/provider"
import { FastCheck } from "effect"
import { encodeErrorResult, parseAbi } from "viem"
import { hasShared, readShared } from "~test/needs"

const read = (message: string, rest: object = {}) =>
  Provider.nodeError({ method: "eth_sendRawTransaction", message, ...rest })

const abi = parseAbi(["error Error(string)", "error Panic(uint256)"])
const reason = (text: string) => encodeErrorResult({ abi, errorName: "Error", args: [text] })

describe.runIf(hasShared("provider-errors.json"))("errors of nodes and hosted providers", () => {
  it.each(readShared("provider-errors.json"))("$source: $message", ({ httpStatus, kind, ...row }) => {
    expect(read(row.message, { method: row.method, code: row.code, data: row.data, status: httpStatus }).kind).toBe(
      kind
    )
  })
})

describe.runIf(hasShared("node-errors.json"))("errors recorded from anvil and ganache", () => {
  const kinds: ReadonlyArray<readonly [RegExp, NodeErrorKind]> = [
    // Ganache says only "transaction underpriced" for all of these.
    [/^ganache (already known|replacement)/, "FeeTooLow"],
    [/nonce too low/, "NonceTooLow"],
    [/insufficient funds/, "InsufficientFunds"],
    [/intrinsic gas/, "IntrinsicGasTooLow"],
    [/above block limit/, "GasLimitExceeded"],
    [/wrong chain id|anvil tip above fee cap/, "InvalidTransaction"],
    [/revert/, "Reverted"],
    [/unknown method/, "MethodNotFound"],
    [/unknown filter/, "FilterNotFound"],
    [/unknown block/, "BlockNotFound"],
    [/below base fee/, "FeeTooLow"],
    [/already known/, "AlreadyKnown"],
    [/replacement/, "ReplacementUnderpriced"]
  ]
  it.each(readShared("node-errors.json").filter((row) => row.error))("$node: $case", (row) => {
    const { code, data, message } = row.error
    const kind = kinds.find(([pattern]) => pattern.test(`${row.node} ${row.case}`))?.[1] ?? "Unknown"
    const error = read(message, { method: row.method, code, data })
    expect(error.kind).toBe(kind)
    expect(error.revertData).toBe(kind === "Reverted" ? (data.result ?? data) : undefined)
  })
})

describe("other wordings (model-labelled)", () => {
  const wordings: Partial<Record<NodeErrorKind, ReadonlyArray<string>>> = {
    NonceTooLow: [
      "NONCE_TOO_LOW",
      "INTERNAL_ERROR: mined",
      "nonce has already been used",
      "invalid nonce; got 3, expected 5: invalid sequence",
      "Nonce too low. Expected nonce to be 4 but got 2."
    ],
    NonceTooHigh: [
      "invalid nonce; got 9, expected 5",
      "the tx doesn't have the correct nonce. account has nonce of: 2 tx has nonce of: 7",
      "gapped-nonce tx from delegated accounts"
    ],
    AlreadyKnown: [
      "ALREADY_EXISTS: already known",
      "known transaction: 0xabc",
      "tx already in mempool",
      "Transaction already exists",
      "duplicate transaction"
    ],
    ReplacementUnderpriced: ["replacement fee too low", "ReplacementNotAllowed", "gas price too low to replace"],
    FeeTooLow: [
      "max fee per gas too low",
      "max priority fee per gas too low",
      "fee cap less than block base fee",
      "gas price too low",
      "insufficient fee; got 1 required 2",
      "Transaction gasPrice (1) is too low for the next block"
    ],
    InsufficientFunds: [
      "Sender doesn't have enough funds to send tx. The max upfront cost is: 5",
      "insufficient sender balance",
      "EVM error OutOfFunds",
      "transaction overdraws from account, balance: 1, cost: 5",
      "INSUFFICIENT_FUNDS"
    ],
    IntrinsicGasTooLow: ["gas limit too low", "Transaction requires at least 21000 gas but got 5", "IntrinsicGas"],
    GasLimitExceeded: [
      "Transaction gas limit is 5 and exceeds block gas limit of 4",
      "out of gas",
      "gas limit reached"
    ],
    PoolFull: [
      "mempool is full",
      "transaction pool is full",
      "TxPoolFull",
      "transaction discarded outright due to pool size constraints",
      "in-flight transaction limit reached for delegated accounts",
      "future transaction tries to replace pending",
      "address already reserved",
      "authority already reserved",
      "delegation authority has pending transaction",
      "pending transaction type conflict",
      "transaction type 2 conflicts with existing transaction for 0xab",
      "INTERNAL_ERROR: spammer"
    ],
    StatePruned: [
      "state at block #5 is pruned",
      "project ID does not have access to archive state",
      "required historical state unavailable (reexec=128)"
    ],
    BlockNotFound: [
      "could not find block",
      "header for hash not found",
      "Block with hash 0xab not found",
      "Received invalid block tag 99. Latest block number is 4",
      "Unknown block number",
      "block is out of range",
      "Requested block 99 is in the future",
      "requested block is ahead of the latest block",
      "height 99 must be less than or equal to the current blockchain height 5",
      "Invalid block param (block not found)"
    ],
    RateLimited: ["Rate limit exceeded", "request was throttled", "exceeded 25 requests per second"],
    QuotaExceeded: ["out of credits", "API quota exhausted", "daily limit reached"],
    Unauthorized: [
      "invalid API key",
      "JWT is expired",
      "Forbidden",
      "Sender account not authorized to send transactions",
      "transaction sender is not on the whitelist"
    ],
    Reverted: [
      "stack underflow (0 <=> 1)",
      "stack limit reached 1024 (1023)",
      "write protection",
      "return data out of bounds",
      "EVM error: OpcodeNotFound",
      "EVM error StackUnderflow",
      "EVM error: StateChangeDuringStaticCall"
    ],
    MethodNotFound: [
      "the method evm_revert does not exist/is not available",
      "unknown method",
      "publishing transactions not supported by this endpoint"
    ],
    InvalidTransaction: [
      "oversized data: transaction size 131073, limit 131072",
      "max initcode size exceeded: code size 49153, limit 49152",
      "invalid sender",
      "invalid sender: invalid chain id for signer: have 5 want 1",
      "transaction type not supported",
      "only replay-protected (EIP-155) transactions allowed over RPC",
      "tx fee (2.00 ether) exceeds the configured cap (1.00 ether)"
    ],
    Unknown: [
      "authentication needed: password or unlock",
      "could not decrypt key with given password",
      "invalid nonce",
      "Invalid block hash params",
      "Invalid block count params",
      "Invalid block number params",
      "request timed out",
      "batch limit exceeded",
      "runtime error: stack overflow",
      "transaction was not mined",
      "transaction indexing is in progress"
    ]
  }
  it.each(Object.entries(wordings).flatMap(([kind, messages]) => messages.map((message) => [message, kind])))(
    "%s is %s",
    (message, kind) => expect(read(message!).kind).toBe(kind)
  )

  it.each([
    ["query must be smaller than size 1024", "RangeTooLarge"],
    ["query exceeds limit of 10000", "RangeTooLarge"],
    ["Requested range exceeds maximum RPC range limit", "RangeTooLarge"],
    ["too many concurrent requests for logs", "RateLimited"],
    ["Filter address count exceeds limit", "Unknown"]
  ])("of eth_getLogs: %s is %s", (message, kind) => expect(read(message, { method: "eth_getLogs" }).kind).toBe(kind))

  it("takes the bare refusal of EIP-1898 for a missing block, where a block was asked for", () => {
    const kindOf = (method: string) => read("Resource not found", { method, code: -32001 }).kind
    expect(["eth_call", "eth_getLogs", "eth_getTransactionCount"].map(kindOf)).toEqual(Array(3).fill("BlockNotFound"))
    expect(["eth_getTransactionByHash", "eth_getFilterLogs"].map(kindOf)).toEqual(["Unknown", "Unknown"])
  })

  it.each(["no backend is currently healthy to serve traffic", "node is syncing", "context deadline exceeded"])(
    "%s will pass",
    (message) => expect(read(message).isTransient).toBe(true)
  )
})

describe("the words of the execution API, of geth 1.17 and of EIP-1193", () => {
  it.each<[number, string, NodeErrorKind]>([
    [1, "Nonce too low", "NonceTooLow"],
    [2, "Nonce too high", "NonceTooHigh"],
    [4, "Invalid opcode", "Reverted"],
    [800, "Intrinsic gas exceeds gas limit", "IntrinsicGasTooLow"],
    [801, "Transaction ran out of gas", "GasLimitExceeded"],
    [802, "Gas price below configured minimum", "FeeTooLow"],
    [803, "Tx gas limit exceeds max block gas limit", "GasLimitExceeded"],
    [806, "Max fee per gas less than block base fee", "FeeTooLow"],
    [809, "Insufficient funds for gas * price + value", "InsufficientFunds"],
    [1000, "Already known transaction", "AlreadyKnown"],
    [4444, "Pruned history unavailable", "StatePruned"],
    [-32004, "Method not supported", "MethodNotFound"],
    [-32005, "Transactions maxFeePerGas is too low", "FeeTooLow"],
    [-38010, "Transactions nonce is too low", "NonceTooLow"],
    [-38011, "Transactions nonce is too high", "NonceTooHigh"],
    [-38012, "Transactions baseFeePerGas is too low", "FeeTooLow"],
    [-38013, "Not enough gas provided to pay for intrinsic gas for a transaction", "IntrinsicGasTooLow"],
    [-38014, "Insufficient funds to pay for gas fees and value for a transaction", "InsufficientFunds"],
    [-38015, "Block gas limit exceeded by the block's transactions", "GasLimitExceeded"],
    [-32000, "transaction gas price below minimum: gas tip cap 0, minimum needed 1", "FeeTooLow"],
    [-32000, "insufficient gas for floor data gas cost: gas 22000, minimum needed 23000", "IntrinsicGasTooLow"],
    [-32000, "account limit exceeded: pooled 16 txs", "PoolFull"],
    [-32000, "gas required exceeds allowance (0)", "InsufficientFunds"],
    [-32000, "gas required exceeds allowance (20999)", "InsufficientFunds"],
    [-32000, "gas required exceeds allowance (21000)", "GasLimitExceeded"],
    [-32000, "pending state is not available", "BlockNotFound"],
    [-32000, "pending block is not available", "BlockNotFound"],
    [-32000, "head block not available", "BlockNotFound"],
    [-32000, "historical state 0xab is not available", "StatePruned"],
    [4001, "The user rejected the request.", "Unauthorized"],
    [4100, "The requested method and/or account has not been authorized by the user.", "Unauthorized"],
    [4200, "The Provider does not support the requested method.", "MethodNotFound"],
    [4001, "internal error", "Unknown"]
  ])("%i %s is %s", (code, message, kind) => expect(read(message, { code }).kind).toBe(kind))
})

describe("reverts", () => {
  it.each(["insufficient funds", "nonce too low", "rate limit exceeded", "Unauthorized", "daily limit reached"])(
    "stay reverts when their reason is %s",
    (text) => {
      const error = read(`execution reverted: ${text}`, { method: "eth_call" })
      expect(error).toMatchObject({ kind: "Reverted", revertData: reason(text), isTransient: false })
    }
  )

  it.each([
    ["execution reverted", { data: "0xDF2D9B42" }, "0xdf2d9b42"],
    ["execution reverted", {}, undefined],
    ["execution reverted: 0xdf2d9b42", {}, "0xdf2d9b42"],
    ["execution reverted: 0x protocol é", { data: "0x" }, reason("0x protocol é")],
    ["Execution reverted (no)", {}, reason("no")],
    ["VM execution error.", { code: -32015, data: "Reverted 0x7a933234" }, "0x7a933234"],
    ["VM execution error.", { code: -32015, data: "err: 0xdf2d9b42 (supplied gas 36000000)" }, "0xdf2d9b42"],
    ["VM execution error.", { code: -32015, data: "revert: Router: EXPIRED" }, reason("Router: EXPIRED")],
    ["VM Exception while processing transaction: reverted with reason string 'it's off'", {}, reason("it's off")],
    ["reverted with panic code 0x12 (Division)", {}, encodeErrorResult({ abi, errorName: "Panic", args: [0x12n] })],
    ["reverted with an unrecognized custom error (return data: 0xdf2d9b42)", {}, "0xdf2d9b42"],
    ["Internal JSON-RPC error.", { data: { originalError: { message: "execution reverted", data: "0x01" } } }, "0x01"],
    ["invalid opcode: INVALID", {}, undefined]
  ])("give their bytes: %s %j", (message, rest, revertData) => {
    expect(read(message, rest)).toMatchObject({ kind: "Reverted", revertData })
  })
})

it("gives any message and data a kind", () => {
  const fragment = FastCheck.constantFrom("nonce ", "revert", ": ", "0x", "gas ", "range ", "expected ", "9", "block ")
  const message = FastCheck.array(FastCheck.oneof(fragment, FastCheck.string()), { maxLength: 400 })
  FastCheck.assert(
    FastCheck.property(message, FastCheck.jsonValue(), (parts, data) => {
      const { kind, revertData } = read(parts.join(""), { method: "eth_getLogs", data })
      return typeof kind === "string" && (revertData === undefined || /^0x([0-9a-f]{2})*$/.test(revertData))
    }),
    { seed: 1, numRuns: 300 }
  )
})
