// Learns from the chain, and never from a bundler, what was executed at a nonce.
import { Eth, Head, type Log, Logs, NodeError, Provider } from "@effect-web3/provider"
import type { Confirmations } from "@effect-web3/transaction"
import { BigInt as Big, Duration, Effect, Option, Schedule, Stream } from "effect"
import { type Execution, executionIn, executionOf, type Rpc, type Slot, topicsOf } from "./entryPoint.js"

/** A reorg can put an operation into a block that is lower than the head was when it was signed. */
const reorgMargin = 128n
const triesForReceipt = 12

const firstLog = (slot: Slot, since: bigint, confirmations: Confirmations): Rpc<Log> =>
  Logs.stream({
    address: slot.operation.entryPoint,
    topics: topicsOf(slot.from),
    fromBlock: Big.max(since - reorgMargin, 0n),
    confirmations,
    onProgress: () => Effect.void
  }).pipe(
    Stream.filter(({ _tag, log }) => _tag === "Added" && executionIn(log, slot) !== undefined),
    Stream.runHead,
    Effect.map((event) => Option.getOrThrow(event).log),
    Effect.catchTag("ReorgTooDeep", () => firstLog(slot, since - reorgMargin, confirmations))
  )

const executionAt = ({ transactionHash, blockHash, blockNumber }: Log, slot: Slot): Rpc<Execution | undefined> =>
  Effect.gen(function* () {
    const indexed = Option.getOrUndefined(yield* Eth.getTransactionReceipt(transactionHash))
    // A node forgets the hashes of old transactions before it forgets their blocks.
    const receipts = indexed ? [indexed] : Option.getOrElse(yield* Eth.getBlockReceipts(blockNumber), () => [])
    const bundle = receipts.find(
      (receipt) => receipt.transactionHash === transactionHash && receipt.blockHash === blockHash
    )
    return bundle && executionOf(bundle, slot)
  })

/** Waits until a slot's operation is in a block with these confirmations. `since` is a block from before it was signed. */
export const watch = (slot: Slot, since: bigint, confirmations: Confirmations): Rpc<Execution> =>
  Effect.gen(function* () {
    const pollMillis = Duration.toMillis((yield* Provider.Provider).pollInterval)
    const backoff = Schedule.union(Schedule.exponential(pollMillis / 4), Schedule.spaced(16 * pollMillis))
    // A reorg may take the block away between the log and the receipt, so both are asked for again.
    const execution = yield* Effect.flatMap(firstLog(slot, since, confirmations), (log) =>
      Effect.flatMap(executionAt(log, slot), (found) => (found ? Effect.succeed(found) : Effect.fail(lacking(log))))
    ).pipe(
      Effect.retry({ schedule: backoff, while: ({ isTransient }) => isTransient }),
      Effect.retry({ schedule: backoff, times: triesForReceipt, while: ({ _tag }) => _tag === "NodeError" })
    )
    yield* Head.observe(execution.receipt.blockNumber)
    return execution
  })

const lacking = ({ transactionHash }: Log): NodeError =>
  new NodeError({
    kind: "BlockNotFound",
    method: "eth_getTransactionReceipt",
    message: `The node shows the user operation in ${transactionHash}, and has no such receipt`
  })
