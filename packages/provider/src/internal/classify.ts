import type { JsonRpc, NodeErrorKind } from "@effect-web3/jsonrpc"
import { Predicate } from "effect"
import { isRevert, revertDataOf } from "./revert.js"

const longestRead = 2000

/** "FeeTooLow", "FEE_TOO_LOW" and "fee too low" become the same words. */
const words = (text: string): string =>
  text
    .slice(0, longestRead)
    .replace(/([a-z])([A-Z])/g, "$1 $2")
    .replaceAll("_", " ")
    .toLowerCase()

type Rules = ReadonlyArray<readonly [NodeErrorKind, RegExp]>

// The first that matches wins, so a rule may rely on those above it.
const rules: Rules = [
  ["FilterNotFound", /filter\b.{0,60}(not found|not exist|expired)|(unknown|no such) filter|invalid filter id/],
  [
    "ReplacementUnderpriced",
    /replace(ment)?\b.{0,40}(underpriced|too low|not allowed|not enough)|(not|n't) replace|same nonce|nonce.{0,20}in (the )?(mem)?pool|too cheap to replace|too low to replace|insufficient.{0,20} to replace/
  ],
  // The sender's place in the pool is taken by a transaction of another type, or by a delegation.
  ["PoolFull", /already reserved|type\b.{0,10}conflict|authority has (a )?pending|future transaction tries to replace/],
  [
    "AlreadyKnown",
    /already (been )?(known|imported|exists?|in\b|pending|submitted|seen|received|added)|\b(known|existing|duplicated?) (transaction|tx)|(transaction|tx) is known/
  ],
  [
    "NonceTooHigh",
    /nonce\b.{0,30}(too (high|big|large|distant|far)|gap|higher than|in the future)|future nonce|gapped.nonce|gap in (the )?nonce/
  ],
  [
    "NonceTooLow",
    /nonce\b.{0,30}(too (low|small|old)|already (been )?used|lower than|less than|expired|is stale)|(old|stale|low) nonce|(^|: )mined *$/
  ],
  [
    "IntrinsicGasTooLow",
    /intrinsic gas(?! too high)|floor (data )?gas|gas floor|(?<!per )\bgas (limit )?(is )?too low(?!.{0,40}fee)|gas limit.{0,20}(below|less than)|requires at least \d+ gas|insufficient gas(?! price| fee)/
  ],
  [
    "InsufficientFunds",
    /(insufficient|not enough|n't have enough|not have enough|out of|lack of) (\w+ )?(funds?|balance)|exceeds (the )?(\w+ )?(account )?balance|(balance|funds) (is |are )?(too low|not enough|insufficient)|overdra(ft|w)/
  ],
  [
    "PoolFull",
    /(pool|queue)\b.{0,20}(full|overflow|at capacity|limit reached|size constraint)|too many (\w+ )?(transactions|txs)|account limit exceeded|in.flight transaction limit|spammer/
  ],
  [
    "FeeTooLow",
    /under.?priced|(fee|price|tip)\b.{0,50}(too low|below|less than|lower than|under (the )?min)|insufficient (gas price|(gas |priority )?fee)|min(imum)? gas price/
  ],
  [
    "GasLimitExceeded",
    /exceed\w*.{0,30}gas (limit|cap)|gas\b.{0,40}(too high|exceed|reached|(greater|higher|more) than (the )?(block|cap))(?<!(price|fee|per gas).{0,50})|out of gas/
  ],
  [
    "InvalidTransaction",
    /oversized data|(transaction|tx) (size )?(is )?too (large|big)|init ?code size (limit )?exceeded|invalid (sender|chain ?id|transaction v, r, s)|(transaction|tx) type (is )?not supported|unsupported (transaction|tx) type|only replay.protected|fee\b.{0,40}exceeds the configured cap/
  ],
  // The node has yet to build it, so an archive would not help.
  ["BlockNotFound", /\b(pending|head) (block|state) (is )?not available/],
  [
    "StatePruned",
    /missing trie node|prun(ed|ing)|\bstate\b.{0,100}(not available|unavailable|not found|discarded)|no (historical )?state|archiv(e|al) (node|data|state|request|mode)|access to archiv|histor\w+ .{0,30}(not available|unavailable)/
  ],
  [
    "BlockNotFound",
    /(header|block)\b.{0,90}(not (be )?found|not exist|not yet|in the future|ahead of)|(unknown|no such|future) block\b(?! range| tag| param)|invalid block\b(?! range| number| tag| (\w+ )?param)|invalid block tag \d|equal to the current blockchain height|(not|n't) find (the )?(block|header)|beyond (the )?(current |latest )?head|block (is )?out of range|unfinalized|(greater|higher) than (the )?(current|latest)|after last accepted/
  ],
  ["Unauthorized", /sender\b.{0,20}not (authori[sz]ed|on the (white|allow) ?list)/],
  ["MethodNotFound", /publishing transactions (is )?not supported/]
]

const logRules: Rules = [
  ["BlockNotFound", /beyond.{0,20}head|(greater|higher) than (the )?(current|latest)|block out of range/],
  [
    "RangeTooLarge",
    /range\b.{0,60}(too (large|wide|big|long)|exceed|limit|not supported|over|max|greater than|larger than)|(exceed|limit|max|up to|narrow|reduce|smaller).{0,60}(range|results|logs|blocks)|(more than|over) [\d,]+k? (results|logs|blocks)|too many (blocks|logs|results|events)|(response|result)\b.{0,30}(exceed|too (large|big)|larger than|greater than)|logs\b.{0,30}exceed|query (timeout exceeded|exceeds|must be smaller)/
  ]
]

const aboutRate = /\brate\b|per second|\/ ?sec|too many requests|concurrent|daily|monthly|compute units|credits/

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

/** EIP-1193's codes for a user who says no, an account that is not shared, and a method that a wallet lacks. */
const walletCodes = new Map<number | undefined, NodeErrorKind>([
  [4001, "Unauthorized"],
  [4100, "Unauthorized"],
  [4200, "MethodNotFound"]
])

const aboutWallet = /user|reject|denied|declin|cancel|authori[sz]|support/

const takesBlock =
  /^eth_(call|estimateGas|getLogs|getBalance|getCode|getProof|getStorageAt|getTransactionCount|getBlock)/

const detailOf = (data: unknown): string => {
  const detail = Predicate.isRecord(data) ? (data.message ?? data.details) : data
  return typeof detail === "string" ? detail : ""
}

/** What an Ethereum node means by an error. Codes differ from node to node, so it goes by the words. */
export const classify: NonNullable<JsonRpc.Dialect["classify"]> = (refusal) => {
  if (isRevert(refusal)) return { kind: "Reverted", revertData: revertDataOf(refusal) }
  if (refusal.code === -32601 || refusal.code === 429 || refusal.status === 429) return undefined
  const text = words(`${refusal.message} ${detailOf(refusal.data)}`)
  const isLogQuery = /Logs|Filter/.test(refusal.method) && !aboutRate.test(text)
  const find = (among: Rules) => among.find(([, pattern]) => pattern.test(text))?.[0]
  const kind =
    wrongNonce(text) ??
    cannotPay(text) ??
    (isLogQuery ? (refusal.status === 413 ? "RangeTooLarge" : find(logRules)) : undefined) ??
    find(rules) ??
    // A gateway may use the same numbers for its own ends.
    (aboutWallet.test(text) ? walletCodes.get(refusal.code) : undefined) ??
    // EIP-1898 gives an unknown block no words of its own.
    (takesBlock.test(refusal.method) && text.includes("resource not found") ? "BlockNotFound" : undefined)
  return kind && { kind }
}

/** Methods that change something, or whose answer is given only once. */
export const isWrite = (method: string): boolean =>
  /[sS]end|[sS]ubmit|^(evm|anvil|hardhat|miner)_|^personal_(new|import)|^eth_getFilterChanges/.test(method)
