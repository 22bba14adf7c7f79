// Why a keyed send is in no block.
import { type Entry, Journal, type JournalError, keyOf, laneOf, type Outcome } from "@effect-web3/journal"
import { Eth, Provider, type ProviderError } from "@effect-web3/provider"
import { Fees, InvalidRequest, Rollup } from "@effect-web3/transaction"
import { Effect, Option } from "effect"
import { latestBlock } from "../blocks.js"
import { hashesOf } from "../entry.js"
import type { Rpc } from "../runtime.js"
import { nextFees } from "../transaction/fees.js"
import { signedEntry } from "./status.js"

/** What holds up a send. `message` says it in a sentence, with what to do. */
export interface Explanation {
  readonly reason: "Settled" | "Waiting" | "FeeTooLow" | "AtFeeCap" | "NonceGap" | "InsufficientFunds" | "NotInPool"
  readonly message: string
}

interface Facts {
  readonly minedCount: number
  readonly balance: bigint
  readonly rollupFee: bigint
  readonly market: Fees.Market
  readonly isPooled: boolean
  /** The first earlier nonce that the node lacks, and the open send that has it, if any. */
  readonly missing: { readonly nonce: number; readonly owner: Entry | undefined } | undefined
}

const endings: Record<Outcome["result"], string> = {
  Mined: "was mined as",
  Reverted: "reverted as",
  Replaced: "was replaced by",
  Cancelled: "was cancelled by",
  Refused: "was refused as"
}

const diagnose = (entry: Entry, { minedCount, balance, rollupFee, market, isPooled, missing }: Facts): Explanation => {
  const { nonce, from, content, feeCap } = entry
  const { fees, gasLimit, purpose } = entry.versions.at(-1)!
  const offer = Fees.ceiling(fees)
  const cost = (purpose === "send" ? content.value : 0n) + gasLimit * offer + rollupFee
  const tip = "gasPrice" in fees ? offer - (market.baseFee ?? 0n) : fees.maxPriorityFeePerGas
  if (minedCount > nonce) {
    return { reason: "Settled", message: `Nonce ${nonce} is spent. Repeat or resume the send to record by what.` }
  }
  if (balance < cost) {
    const message = `It may cost ${cost} wei, and ${from} has ${balance}. Add funds, or cancel it.`
    return { reason: "InsufficientFunds", message }
  }
  if (missing !== undefined) {
    const key = keyOf(missing.owner?.id)
    const whose = key === undefined ? "" : `, that of ${JSON.stringify(key)}`
    const message = `It has nonce ${nonce}, and the node lacks nonce ${missing.nonce}${whose}. A process that sends from ${from} mends that.`
    return { reason: "NonceGap", message }
  }
  // A suggested tip is a guess, and somewhat less is often enough.
  if (offer < (market.baseFee ?? 0n) || tip < market.tip / 2n) {
    const price = `It offers up to ${offer} wei per gas, and the market asks ${(market.baseFee ?? 0n) + market.tip}.`
    if (feeCap === undefined)
      return { reason: "FeeTooLow", message: `${price} Its fees are the caller's own. Speed it up.` }
    return Option.isNone(nextFees(entry, purpose, market))
      ? { reason: "AtFeeCap", message: `${price} Its feeCap is ${feeCap}. Speed it up with a higher one.` }
      : { reason: "FeeTooLow", message: `${price} A running service raises that by itself, or speed it up.` }
  }
  if (!isPooled) {
    const message =
      "The node does not have it, or hides its pool. A running service broadcasts it again, or speed it up."
    return { reason: "NotInPool", message }
  }
  const message =
    minedCount < nonce ? `It is in the pool, behind nonce ${minedCount}.` : "It is in the pool, and its turn has come."
  return { reason: "Waiting", message }
}

const isHeld = ({ versions }: Entry): Rpc<boolean> =>
  Effect.map(Effect.forEach(hashesOf(versions).slice(-4), Eth.getTransactionByHash), (found) =>
    found.some(Option.isSome)
  )

const factsOf = (
  entry: Entry
): Effect.Effect<Facts, JournalError | ProviderError, Provider.Provider | Journal.Journal> =>
  Effect.gen(function* () {
    const { from, nonce } = entry
    const { pendingCount, isKnown, ...facts } = yield* Effect.all(
      {
        minedCount: Eth.getTransactionCount(from, "latest"),
        pendingCount: Eth.getTransactionCount(from, "pending"),
        balance: Eth.getBalance(from, "latest"),
        rollupFee: Rollup.fee(entry.content, entry.versions.at(-1)!.gasLimit),
        market: Effect.flatMap(latestBlock, Fees.market),
        isKnown: isHeld(entry)
      },
      { concurrency: "unbounded" }
    )
    const open = yield* (yield* Journal.Journal).unsettled(laneOf(entry))
    let missing: Facts["missing"]
    // A node may leave its pool out of the count, and still know a hash.
    for (let earlier = Math.max(pendingCount, facts.minedCount); earlier < nonce && !missing; earlier++) {
      const owner = open.find((other) => other.nonce === earlier)
      if (owner === undefined || !(yield* isHeld(owner))) missing = { nonce: earlier, owner }
    }
    return { ...facts, missing, isPooled: isKnown || pendingCount > nonce }
  })

export const requireChain = (entry: Entry): Effect.Effect<void, InvalidRequest | ProviderError, Provider.Provider> =>
  Effect.gen(function* () {
    const chainId = yield* (yield* Provider.Provider).chainId
    const problem = `Its send is on chain ${entry.chainId}, and the Provider is on chain ${chainId}`
    if (chainId !== entry.chainId) return yield* new InvalidRequest({ field: "key", problem })
  })

export const explain = (
  key: string
): Effect.Effect<
  Option.Option<Explanation>,
  InvalidRequest | JournalError | ProviderError,
  Provider.Provider | Journal.Journal
> =>
  Effect.gen(function* () {
    const entry = yield* signedEntry(key)
    if (entry === undefined) return Option.none()
    if (entry.outcome !== undefined) {
      const { result, hash, blockNumber } = entry.outcome
      return Option.some({ reason: "Settled", message: `It ${endings[result]} ${hash} in block ${blockNumber}.` })
    }
    if (entry.operation !== undefined) {
      const message = `It is the user operation ${entry.versions.at(-1)!.hash}. Only its bundler knows why it waits, and the sender logs what that says.`
      return Option.some({ reason: "Waiting", message })
    }
    yield* requireChain(entry)
    return Option.some(diagnose(entry, yield* factsOf(entry)))
  })
