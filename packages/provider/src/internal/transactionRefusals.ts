// How nodes word their refusal of a transaction. A sender acts on the kind, so words that may mean that the transaction
// is pooled or mined get only `AlreadyKnown`, `NonceTooLow` or `Unknown`.
import type { JsonRpc, NodeErrorKind } from "@effect-web3/jsonrpc"
import { Predicate } from "effect"

type Rules = ReadonlyArray<readonly [NodeErrorKind, RegExp]>

const lacksFunds =
  /(insufficient|not enough|n't have enough|not have enough|out of|lack of) (\w+ )?(funds?|balance)|exceeds (the )?(\w+ )?(account )?balance|(balance|funds) (is |are )?(too low|not enough|insufficient)|overdra(ft|w)|transaction::payment|inability to pay/

// The first that matches wins, so a rule may rely on those above it.
const transactionRules: Rules = [
  // These outweigh whatever else a gateway quotes from its other backends.
  ["AlreadyKnown", /already ?(known|imported)|was added to the (transaction |mem)pool/],
  ["NonceTooLow", /nonce ?too ?low/],
  [
    "ReplacementUnderpriced",
    /replace(ment)?\b.{0,40}(underpriced|too low|not allowed|not enough)|(not|n't) replace|same nonce|nonce.{0,20}in (the )?(mem)?pool|too cheap to replace|too low to replace|insufficient.{0,20} to replace|existing transaction had higher priority|too low priority|priority is too low/
  ],
  // The sender's place in the pool is taken by a transaction of another type, or by a delegation.
  ["PoolFull", /already reserved|type\b.{0,10}conflict|authority has (a )?pending|future transaction tries to replace/],
  [
    "AlreadyKnown",
    /already (been )?(known|imported|exists?|in\b|pending|submitted|seen|received|added|mined|included)|\b(known|existing|duplicated?) (transaction|tx)|(transaction|tx) is known/
  ],
  [
    "NonceTooHigh",
    /nonce\b.{0,30}(too (high|big|large|distant|far)|gap|higher than|in the future)|future nonce|gapped.nonce|gap in (the )?nonce|invalid transaction with a lower nonce|transaction::future/
  ],
  [
    "NonceTooLow",
    /nonce\b.{0,30}(too (low|small|old)|already (been )?used|lower than|less than|expired|is stale)|(old|stale|low) nonce|(^|: )mined *$|[(:]stale\)|transaction is outdated/
  ],
  [
    "IntrinsicGasTooLow",
    /intrinsic gas(?! too high)|floor (data )?gas|floor data cost|gas floor|(?<!per )\bgas (limit )?(is )?too low(?!.{0,40}fee)|gas limit.{0,20}(below|less than)|requires at least \d+ gas|insufficient gas(?! price| fee)|not enough gas to publish/
  ],
  ["InsufficientFunds", lacksFunds],
  [
    "PoolFull",
    /(pool|queue)\b.{0,20}(full|overflow|at capacity|limit reached|size constraint)|too many (\w+ )?(transactions|txs)|account limit exceeded|in.flight transaction limit|spammer|immediately dropped/
  ],
  [
    "FeeTooLow",
    /under.?priced|(fee|price|tip)\b.{0,50}(too low|below|less than|lower than|under (the )?min)|insufficient (gas price|(gas |priority )?fee)|min(imum)? gas price/
  ],
  // Before the gas limit, since geth starts the failure of an estimate with "failed with 50000000 gas".
  [
    "InvalidTransaction",
    /oversized data|(transaction|tx) (size )?(is )?too (large|big)|init ?code (size (limit )?exceeded|too large|length is)|exceeds max init code size|invalid (sender|(tx )?chain ?id|transaction v, r, s)|(transaction|tx) type (\w+ )?(is )?not (supported|activated)|(unsupported|invalid|unknown) (transaction|tx) type|only replay.protected|fee\b.{0,60}exceeds the configured cap|sender (is )?(not (an )?eoa|contract)/
  ],
  [
    "GasLimitExceeded",
    /exceed\w*.{0,30}gas (limit|cap)|gas\b.{0,40}(too high|exceed|reached|(greater|higher|more) than (the )?(block|cap))(?<!(price|fee|per gas).{0,50})|out of gas|exhausts resources/
  ]
]

/** Faults that no wait and no other backend cures. From another method, the same words may be about something else. */
const lastingFaults: ReadonlyArray<RegExp> = [
  /invalid (\w+ )?signature|signature (is invalid|verification failed)|failed to (recover|resolve) sender/,
  /wrong chain ?id|chain ?id (is )?(not supported|required)|unprotected transactions|incompatible eip.?155/,
  /fee cap exceeded|priority fee.{0,20}(higher than|exceeds|too high)|max priority fee per gas \(\d+\) is bigger|invalid fee input/,
  /negative value|higher than 2\^256|(uint\d*|int256|cost) ?overflow|nonce has max value|nonce exceeds u64/,
  /failed to decode signed|empty transaction data|^rlp:|rlptoo long|encoded length limit|l2message too long/,
  /empty auth|no items in authorization|at least one authorization|authorization list (cannot be empty|empty|too large|length limit|has invalid|not supported)/,
  /cannot be used to create|(form of|is) a create transaction|too many factory dependencies/,
  /(sender|address|to) (is )?in black ?list|deployer address \w+ is not in the allow list|operation is disabled/,
  /^transaction invalid|system tx not supported|marked the transaction as invalid/
]

/** Nodes on Cosmos, and ganache, give both nonces and leave the comparison to the reader. */
const wrongNonce = (text: string): NodeErrorKind | undefined => {
  if (!/(invalid|incorrect|correct|wrong) (\w+ )?(nonce|sequence)|(nonce|sequence) mismatch/.test(text))
    return undefined
  const due = /(?:account has nonce of|expected(?: nonce)?):? (\d+)/.exec(text)?.[1]
  const given = /(?:tx has nonce of|got):? (\d+)/.exec(text)?.[1]
  return due && given ? (BigInt(given) < BigInt(due) ? "NonceTooLow" : "NonceTooHigh") : undefined
}

/** geth allows an estimate only the gas that the sender can pay for. Less than any transaction needs is a lack of funds. */
const cannotPay = (text: string): NodeErrorKind | undefined =>
  Number(/gas required exceeds allowance \((\d+)\)/.exec(text)?.[1]) < 21_000 ? "InsufficientFunds" : undefined

const isBroadcast = (method: string): boolean => /_send(Raw|Private)*Transaction/.test(method)

/** Whether the node may have the transaction, or have run it, though it answers with an error. */
const mayBeTaken = ({ code, data }: JsonRpc.Refusal, text: string): boolean =>
  // Hardhat and ganache mine a transaction that fails, and report its failure. Only code 801 is a pool's refusal.
  Predicate.hasProperty(data, "txHash") ||
  (code !== 801 && /ran out of gas|vm exception.{0,40}out of gas/.test(text)) ||
  /timed? ?out|deadline exceeded|same nonce is in progress/.test(text)

/** The kind of a refusal that is about a transaction. `text` is its words in lower case. */
export const transactionKind = (refusal: JsonRpc.Refusal, text: string): NodeErrorKind | undefined => {
  const kind = wrongNonce(text) ?? cannotPay(text) ?? transactionRules.find(([, pattern]) => pattern.test(text))?.[0]
  if (!isBroadcast(refusal.method) || kind === "AlreadyKnown" || kind === "NonceTooLow") return kind
  if (mayBeTaken(refusal, text)) return kind && "Unknown"
  const isAboutCredentials = refusal.status === 401 || refusal.status === 403
  return (
    kind ?? (!isAboutCredentials && lastingFaults.some((fault) => fault.test(text)) ? "InvalidTransaction" : undefined)
  )
}

/** zkSync gives every refusal the code and the empty data of a revert, and quotes the revert of an account's validation. */
export const disguisedAsRevert = (refusal: JsonRpc.Refusal, text: string): NodeErrorKind | undefined => {
  const isSent = isBroadcast(refusal.method)
  if (isSent && /^failed (to (validate the|include) transaction|(pre.)?paymaster)/.test(text)) {
    // The nonce may have been used by this very transaction.
    if (text.includes("nonce")) return "Unknown"
    return lacksFunds.test(text) ? "InsufficientFunds" : "InvalidTransaction"
  }
  if (refusal.code !== 3 || refusal.data !== "0x" || text.includes("revert")) return undefined
  if (isSent) return transactionKind(refusal, text) ?? "Unknown"
  return refusal.method === "eth_estimateGas" ? transactionKind(refusal, text) : undefined
}
