// Whether an answer of eth_getLogs is all there is. Pure: those who ask bring the evidence, and act on the verdict.
//
// Two requests may reach two backends, so the best evidence is what the same answer shows. A log in it proves that its
// node had that block, its receipts, and all blocks before it.
import type { Hex } from "@effect-web3/primitives"
import type { Log } from "../../Results.js"
import { admits, parseBloom } from "./bloom.js"
import { type BlockRef, type Header, transactionHashes, zeroHash } from "./header.js"
import type { Selection } from "./selection.js"

/** A log, and the JSON that it came from. */
export interface Entry {
  readonly log: Log
  readonly data: unknown
}

const compare = ({ log: a }: Entry, { log: b }: Entry): number =>
  a.blockNumber === b.blockNumber
    ? a.transactionIndex - b.transactionIndex || a.logIndex - b.logIndex
    : Number(a.blockNumber - b.blockNumber)

export const inChainOrder = (entries: ReadonlyArray<Entry>): Array<Entry> => entries.toSorted(compare)

// Erigon has given different logs one index, and system logs share a transaction hash of zeros.
const identity = ({ log }: Entry): string =>
  [log.blockNumber, log.blockHash, log.transactionHash, log.transactionIndex, log.logIndex, log.address]
    .concat(log.topics, log.data)
    .join()

/** In chain order, each once, and without those that are marked as removed. */
export const tidy = (entries: ReadonlyArray<Entry>): ReadonlyArray<Entry> => {
  if (entries.every((entry, at) => !entry.log.removed && (at === 0 || compare(entries[at - 1]!, entry) < 0))) {
    return entries
  }
  const distinct = new Map(entries.filter(({ log }) => !log.removed).map((entry) => [identity(entry), entry]))
  return inChainOrder([...distinct.values()])
}

export const isOfBlock = ({ log }: Entry, block: BlockRef): boolean =>
  log.blockHash === block.hash || (log.blockHash === zeroHash && log.blockNumber === block.number)

export interface BlockLogs extends BlockRef {
  readonly entries: ReadonlyArray<Entry>
}

/** Tidy logs by block. A block's hash is zeros if its logs tell none, or more than one. */
export const byBlock = (entries: ReadonlyArray<Entry>): ReadonlyArray<BlockLogs> => {
  const groups: Array<Array<Entry>> = []
  for (const entry of entries) {
    if (groups.at(-1)?.[0]?.log.blockNumber === entry.log.blockNumber) groups.at(-1)!.push(entry)
    else groups.push([entry])
  }
  return groups.map((group) => {
    const hashes = new Set<Hex>(group.map(({ log }) => log.blockHash))
    hashes.delete(zeroHash)
    return { number: group[0]!.log.blockNumber, hash: hashes.size === 1 ? [...hashes][0]! : zeroHash, entries: group }
  })
}

// Empty answers

/** With at most a tenth of its bits set, a bloom is wrong about one value in a thousand. */
const heaviestSparseBloom = 205

/** Whether the header all but proves that the block has a matching log. */
export const promisesMatch = (header: Header, selection: Selection): boolean => {
  const bloom = parseBloom(header.data.logsBloom)
  return bloom !== undefined && bloom.weight <= heaviestSparseBloom && admits(bloom, selection)
}

/**
 * Whether an empty answer for this block needs proof. Some chains leave every bloom empty, so an empty one counts only
 * where another has been seen to be filled.
 */
export const couldMatch = (header: Header, selection: Selection, chainHasBlooms: boolean): boolean => {
  if (transactionHashes(header).length === 0) return promisesMatch(header, selection)
  const bloom = parseBloom(header.data.logsBloom)
  return bloom === undefined || (bloom.weight === 0 ? !chainHasBlooms : admits(bloom, selection))
}

export const areAllReceipts = (header: Header, receipts: ReadonlyArray<{ readonly blockHash: Hex }>): boolean =>
  receipts.length >= transactionHashes(header).length && receipts.every(({ blockHash }) => blockHash === header.hash)

/** The logs of a block's receipts, and those of an answer that belong to no receipt, as system logs may. */
export const withSystemLogs = (
  ofReceipts: ReadonlyArray<Entry>,
  answered: ReadonlyArray<Entry>
): ReadonlyArray<Entry> => {
  const transactions = new Set(ofReceipts.map(({ log }) => log.transactionHash))
  return tidy([...ofReceipts, ...answered.filter(({ log }) => !transactions.has(log.transactionHash))])
}

// Answers that stop at a cap, with no error

export interface Answer {
  /** Tidy. */
  readonly entries: ReadonlyArray<Entry>
  /** How many the node sent, repeats included. */
  readonly sent: number
}

export interface Sizes {
  /** The most logs in any answer so far. */
  readonly largest: number
  /** The sizes at which answers were found to be cut. */
  readonly caps: ReadonlySet<number>
}

/** No node stops below this, and checking such answers would double the requests for a rare event. */
const smallestCap = 4

/** 25, 50, 100, 200, 250, 500, 1,000 and so on, and powers of two from 1,024. */
export const isUsualCap = (size: number): boolean =>
  size >= 25 && (/^(1|2|25|5)0*$/.test(String(size)) || (size >= 1024 && Number.isInteger(Math.log2(size))))

/** Such a size is suspect although a larger answer has come, since that may have been another backend's. */
export const looksCapped = ({ entries, sent }: Answer, { caps }: Sizes): boolean =>
  [entries.length, sent].some((size) => isUsualCap(size) || caps.has(size))

export const mayBeCut = (answer: Answer, sizes: Sizes): boolean =>
  answer.entries.length > 0 &&
  answer.sent >= smallestCap &&
  (answer.sent >= sizes.largest || looksCapped(answer, sizes))

// Ranges near the head

/** A log that is known to exist. An answer whose filter allows it must show it. */
export interface Witness extends BlockRef {
  readonly log: Log
}

/** A log that the filter matches already, or else one of the block's quietest contract, which widens it least. */
export const witnessIn = (block: BlockLogs, matches: (log: Log) => boolean): Witness | undefined => {
  const counts = new Map<Hex, number>()
  for (const { log } of block.entries) counts.set(log.address, (counts.get(log.address) ?? 0) + 1)
  const cost = ({ log }: Entry) => (matches(log) ? 0 : counts.get(log.address)!)
  if (block.entries.length === 0) return undefined
  const { log } = block.entries.reduce((best, entry) => (cost(entry) < cost(best) ? entry : best))
  return { number: block.number, hash: block.hash, log }
}

/** How a range reaches back into what was delivered: no matching log was delivered after `base`, up to `tip`. */
export interface Overlap {
  readonly base: bigint
  readonly tip: bigint
  /** A log of block `base`. The range begins there if there is one, and else just after it. */
  readonly witness?: Witness | undefined
}

export type Verdict =
  /** It continues what was delivered, and is complete up to the last of these new blocks. Of later ones it proves nothing. */
  | { readonly _tag: "Continues"; readonly blocks: ReadonlyArray<BlockLogs> }
  /** It lacks the witness: its node lags, or the block is gone. */
  | { readonly _tag: "Short" }
  /** It differs from what was delivered, or does not say which blocks it is from. */
  | { readonly _tag: "Differs" }

export const judgeRange = (
  entries: ReadonlyArray<Entry>,
  { base, tip, witness }: Overlap,
  matches: (log: Log) => boolean
): Verdict => {
  const blocks = byBlock(entries)
  const differs = (block: BlockLogs) =>
    block.hash === zeroHash ||
    (block.number === base
      ? block.hash !== witness?.hash
      : block.number <= tip && block.entries.some(({ log }) => matches(log)))
  if (blocks.some(differs)) return { _tag: "Differs" }
  if (witness && blocks[0]?.number !== base) return { _tag: blocks.length === 0 ? "Short" : "Differs" }
  return { _tag: "Continues", blocks: blocks.filter(({ number }) => number > tip) }
}
