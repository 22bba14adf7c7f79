import type { JsonRpc, NodeErrorKind } from "@effect-web3/jsonrpc"
import { Predicate } from "effect"
import { logRules, mostBytesOf } from "./logRefusals.js"
import { isRevert, revertDataOf } from "./revert.js"
import { disguisedAsRevert, transactionKind } from "./transactionRefusals.js"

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

const aboutRate = /\brate\b|per second|\/ ?sec|too many requests|concurrent|daily|monthly|compute units|credits/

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
  const text = words(`${refusal.message} ${detailOf(refusal.data)}`)
  const disguised = disguisedAsRevert(refusal, text)
  if (disguised) return { kind: disguised }
  if (isRevert(refusal)) return { kind: "Reverted", revertData: revertDataOf(refusal) }
  if (refusal.code === -32601 || refusal.code === 429 || refusal.status === 429) return undefined
  const isLogQuery = /Logs|Filter/.test(refusal.method) && !aboutRate.test(text)
  const find = (among: Rules) => among.find(([, pattern]) => pattern.test(text))?.[0]
  const kind =
    (isLogQuery ? (refusal.status === 413 ? "RangeTooLarge" : find(logRules)) : undefined) ??
    transactionKind(refusal, text) ??
    find(rules) ??
    // A gateway may use the same numbers for its own ends.
    (aboutWallet.test(text) ? walletCodes.get(refusal.code) : undefined) ??
    // EIP-1898 gives an unknown block no words of its own.
    (takesBlock.test(refusal.method) && text.includes("resource not found") ? "BlockNotFound" : undefined)
  return kind && { kind }
}

/** Methods that change something, or whose answer is given only once. */
export const isWrite = (method: string): boolean =>
  /[sS]end(?!er)|[sS]ubmit|^(evm|anvil|hardhat|miner)_|^personal_(new|import)|^eth_getFilterChanges/.test(method)

const smallAnswers = new Set([
  ...["blockNumber", "chainId", "gasPrice", "maxPriorityFeePerGas", "baseFee", "blobBaseFee"].map(
    (name) => `eth_${name}`
  ),
  ...["Balance", "TransactionCount", "StorageAt"].map((name) => `eth_get${name}`),
  "net_version",
  "web3_clientVersion"
])

/** These give one short value. A megabyte leaves room for any error page. */
export const responseLimit = (method: string, params: JsonRpc.Params): number | undefined =>
  smallAnswers.has(method) ? 1 << 20 : method === "eth_getLogs" ? mostBytesOf(params) : undefined
