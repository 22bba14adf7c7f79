import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Effect, Option } from "effect"
import type { AnyRecord, RecordedTransaction, Records } from "./records.js"

/** How a record stands with the chain. */
export interface Status {
  readonly name: string
  readonly record: AnyRecord
  /** `Missing` is what a reset or a reorg leaves. `Mismatch` is a record that the chain contradicts. */
  readonly state: "OnChain" | "Missing" | "Mismatch"
  /** Why it is not `OnChain`. */
  readonly problem?: string | undefined
}

type Check<A> = Effect.Effect<A, ProviderError, Provider.Provider>

type Verdict = Pick<Status, "state" | "problem">

const onChain: Verdict = { state: "OnChain" }

const mismatch = (problem: string): Verdict => ({ state: "Mismatch", problem })

const checkTransaction = (record: AnyRecord, { blockHash, blockNumber, hash }: RecordedTransaction): Check<Verdict> =>
  Effect.gen(function* () {
    const receipt = Option.getOrUndefined(yield* Eth.getTransactionReceipt(hash))
    if (receipt === undefined) {
      // Nodes drop old transactions from their index, and keep the blocks.
      const block = Option.filter(yield* Eth.getBlockByNumber(blockNumber), (block) => block.hash === blockHash)
      if (Option.isNone(block)) return { state: "Missing", problem: `the chain has no transaction ${hash}` }
      return block.value.transactions.includes(hash)
        ? onChain
        : mismatch(`block ${blockNumber} has no transaction ${hash}`)
    }
    if (receipt.status === "reverted") return mismatch(`the transaction ${hash} reverted`)
    if (record.kind === "step" && record.safe) {
      const { address } = record.safe
      return receipt.logs.some((log) => log.address === address) ? onChain : mismatch(`${hash} is not ${address}'s`)
    }
    if (record.kind === "step")
      return receipt.to === record.to ? onChain : mismatch(`${hash} was not sent to ${record.to}`)
    return record.salt !== undefined || receipt.contractAddress === record.address
      ? onChain
      : mismatch(`${hash} did not create ${record.address}`)
  })

const check = (record: AnyRecord): Check<Verdict> =>
  Effect.gen(function* () {
    const verdict = record.transaction ? yield* checkTransaction(record, record.transaction) : onChain
    if (verdict !== onChain || record.kind === "step" || (yield* Eth.getCode(record.address, "latest")) !== "0x")
      return verdict
    return { state: record.transaction ? "Mismatch" : "Missing", problem: `there is no code at ${record.address}` }
  })

export const verify = (records: Records): Check<ReadonlyArray<Status>> =>
  Effect.forEach(records, ([name, record]) => Effect.map(check(record), (verdict) => ({ name, record, ...verdict })), {
    concurrency: 8
  })
