// Gathers the evidence on whose transaction has a send's nonce. `reconcile.ts` weighs it.
import type { Entry, JournalError, Version } from "@effect-web3/journal"
import { Address, Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError, type Receipt, type Transaction } from "@effect-web3/provider"
import { Effect, Option } from "effect"
import { digestOf, isSameContent, nothing } from "../content.js"
import type { Rpc } from "../runtime.js"
import { type Progress, type Reads, type Spender, spenderIn, spenderOf } from "./nonceLookup.js"
import { receiptAmong, receiptIn } from "./receipts.js"
import { authorshipOf, type Inclusion, type Place } from "./reconcile.js"
import { fellShort } from "./shortfall.js"
import { allHashes, type Candidate, type Subject } from "./subject.js"

export interface Search {
  readonly reads: Reads
  readonly subject: Subject
  readonly progress: Progress & {
    /** A block that a receipt has named, and that the chain does not have. */
    orphan?: Hex | undefined
  }
}

/** `Outdated`: its nonce was used before it was signed, by a transaction too old to find. */
export type Identity = Inclusion | "Untraceable" | "Outdated" | undefined

type Found<A = Inclusion | undefined> = Effect.Effect<A, ProviderError | JournalError, Provider.Provider>

/** The Journal names its block, so a node that has the history shows it long before this many looks. */
const looksForRecorded = 32
const deepestReorg = 1024n

// A stale nonce can meet an earlier payment of equal content. Only parent hashes prove that its block is older than
// the signature, as each answer may come from another fork.
const isOlderThan: (since: Entry["since"], place: Place) => Rpc<boolean | "Unknown"> = Effect.fnUntraced(
  function* (since, place) {
    if (since.number - place.blockNumber > deepestReorg) return true
    let { number, hash } = since
    for (; number > place.blockNumber; number--) {
      const block = Option.getOrUndefined(yield* Eth.getBlockByNumber(number))
      if (block?.hash !== hash) return block === undefined && "Unknown"
      hash = block.parentHash
    }
    return hash === place.blockHash
  }
)

const hasFeesOf = (transaction: Transaction, { fees, raw, gasLimit }: Partial<Version>): boolean => {
  // A node that signs may choose its own.
  if (fees === undefined || raw === undefined) return true
  const agrees = (shown: bigint | undefined, signed: bigint | undefined) => shown === undefined || shown === signed
  const isPricedAlike =
    "gasPrice" in fees
      ? agrees(transaction.gasPrice, fees.gasPrice)
      : agrees(transaction.maxFeePerGas, fees.maxFeePerGas) &&
        agrees(transaction.maxPriorityFeePerGas, fees.maxPriorityFeePerGas)
  return isPricedAlike && agrees(transaction.gas, gasLimit)
}

const placeOf = ({ transactionHash: hash, blockNumber, blockHash }: Receipt): Place => ({
  hash,
  blockNumber,
  blockHash
})

/** Judges a mined transaction that has a candidate's content. */
const judge: (search: Search, candidate: Candidate, receipt: Receipt, shown?: Transaction) => Found = Effect.fnUntraced(
  function* ({ reads, subject, progress }, candidate, receipt, shown) {
    const { candidates, since, recorded } = subject
    const { content, versions } = candidate
    const place = placeOf(receipt)
    const isRecorded = recorded?.hash === place.hash && /Mined|Reverted/.test(recorded.result)
    const hasOwnHash = isRecorded || versions.some(({ hash }) => hash === place.hash)
    const isMeant = subject.isPinned && (hasOwnHash || versions.some(({ raw }) => raw === undefined))
    const isOlder = since !== undefined && !isMeant && !isRecorded && (yield* isOlderThan(since, place))
    // The node lags, or the chain has become shorter.
    if (isOlder === "Unknown" && ++progress.misses < 8) return undefined
    const mayBeAnothers = content !== undefined && !isMeant && !isRecorded && (!hasOwnHash || subject.mayHaveTwin)
    const evidence = {
      hasOwnHash,
      hasOwnFees: shown !== undefined && versions.some((version) => hasFeesOf(shown, version)),
      isFromBeforeSigning: isOlder === true,
      isAnothersOutcome: mayBeAnothers && isOlder !== true && (yield* subject.isAnothers(place.hash, content))
    }
    const authorship = authorshipOf(evidence, subject.mayBePooled)
    if (authorship !== "Own") return { _tag: "Replaced", ...place, isProvisional: authorship === "Provisional" }
    // The state that showed it may be pruned by now.
    const isKnown = isRecorded && recorded.blockHash === place.blockHash
    const execution = {
      receipt,
      returnedFalse:
        isKnown && recorded.result === "Reverted"
          ? receipt.status !== "reverted"
          : yield* fellShort(reads.from, content, receipt)
    }
    const own = candidates[0].content
    return candidate === candidates[0] || (yield* isSameContent(content!, own!))
      ? { _tag: "Mined", ...place, ...execution }
      : { _tag: "Replaced", ...place, earlier: { content: content!, ...execution } }
  }
)

const byReceipt = (search: Search, receipt: Receipt): Found => {
  const hasIt = ({ versions }: Candidate) => versions.some(({ hash }) => hash === receipt.transactionHash)
  const candidate = search.subject.candidates.find(hasIt)
  return candidate === undefined
    ? Effect.succeed({ _tag: "Replaced", isEmptyTransfer: true, ...placeOf(receipt) })
    : judge(search, candidate, receipt)
}

/** A field that could not be read stays as the node sent it, and would make the send look like another's. */
const isReadable = ({ to, value, input, type, authorizationList }: Transaction): boolean =>
  (to === null || Address.is(to)) &&
  typeof value === "bigint" &&
  Hex.is(input) &&
  (authorizationList === undefined
    ? type !== "0x4"
    : Array.isArray(authorizationList) &&
      authorizationList.every(({ r, s }) => typeof r === "bigint" && typeof s === "bigint"))

const byContent = (search: Search, { block, transaction, isDelegation }: Spender): Found =>
  Effect.gen(function* () {
    const { reads, subject } = search
    const { hash } = transaction
    const place = { hash, blockNumber: block.number, blockHash: block.hash }
    if (isDelegation) return { _tag: "Replaced", ...place }
    if (!isReadable(transaction) && !allHashes(subject).includes(hash)) return undefined
    const shown = { ...transaction, data: String(transaction.input).toLowerCase() as Hex }
    for (const candidate of subject.cancels.includes(hash) ? [] : subject.candidates) {
      const { content, versions } = candidate
      const isIt =
        versions.some((version) => version.hash === hash) ||
        (content === undefined ? digestOf(shown) === subject.digest : yield* isSameContent(content, shown))
      if (!isIt) continue
      const receipt = yield* receiptIn(block, hash)
      return receipt && (yield* judge(search, candidate, receipt, transaction))
    }
    return { _tag: "Replaced", isEmptyTransfer: yield* isSameContent(nothing(reads.from), shown), ...place }
  })

/** What has a send's nonce. `isUsed` is the node's word that something has, and `receipts` were read ahead. */
export const identify: (search: Search, isUsed: boolean, receipts: ReadonlyMap<Hex, Receipt>) => Found<Identity> =
  Effect.fnUntraced(function* (search, isUsed, receipts) {
    const { reads, subject, progress } = search
    const { nonce, since, recorded } = subject
    const hashes = allHashes(subject)
    const receipt = hashes.map((hash) => receipts.get(hash)).findLast(Boolean) ?? (yield* receiptAmong(hashes))
    if (receipt !== undefined && !(isUsed && receipt.blockHash === progress.orphan))
      return yield* byReceipt(search, receipt)
    // A receipt is often a moment late, and reading blocks costs more than asking again.
    if (recorded === undefined && (!isUsed || ++progress.misses < 2)) return undefined
    if (recorded !== undefined && isUsed && ++progress.misses % looksForRecorded === 0) return "Untraceable"
    const lastSeen = progress.blockNumber ?? recorded?.blockNumber
    const again = lastSeen === undefined ? undefined : yield* spenderIn(reads, lastSeen, nonce)
    const spender = again ?? (isUsed ? yield* spenderOf(reads, nonce, subject.signedAfter, progress) : undefined)
    if (spender === undefined) return undefined
    if (spender === "Untraceable") {
      const countBefore =
        since && !subject.isPinned ? Effect.orElseSucceed(reads.countAt(since.number), () => 0) : Effect.succeed(0)
      return (yield* countBefore) > nonce ? "Outdated" : "Untraceable"
    }
    progress.blockNumber = spender.block.number
    return yield* byContent(search, spender)
  })
