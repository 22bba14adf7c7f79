// From what was executed at a nonce to what the Journal records, and what a caller is told.
import { Abi } from "@effect-web3/abi"
import { type Entry, keyOf, type Outcome } from "@effect-web3/journal"
import type { Address, Hex } from "@effect-web3/primitives"
import { type BlockId, Eth, NodeError, type Provider, Receipt } from "@effect-web3/provider"
import { Erc7821, JournalEntry, Replaced, type Send, Submitter, Unsettled } from "@effect-web3/send"
import { Prepared, Reverted, type TxRequest } from "@effect-web3/transaction"
import { Effect, Either, Option } from "effect"
import { versionOf } from "./changes.js"
import type { Execution, Rpc } from "./entryPoint.js"

type Method<Reason> = TxRequest.Method<unknown, Reason, unknown> | undefined

/** An execution, and whose it is. `Unknown` is for one that no Journal is there to tell. */
export interface Finding extends Execution {
  readonly result: Exclude<Outcome["result"], "Refused"> | "Unknown"
  /** As the Journal had it after the execution was seen. */
  readonly entry: Entry | undefined
}

/** `isComplete` says that `entry` has every version that was ever signed for it. */
export const findingOf = (
  execution: Execution,
  pending: Send.Pending,
  entry: Entry | undefined,
  isComplete: boolean
): Rpc<Finding> =>
  Effect.gen(function* () {
    const { receipt } = execution
    const { hash } = receipt.userOperation
    const purpose = pending.hashes.includes(hash) ? "send" : entry && versionOf(entry, hash)?.purpose
    const found = { ...execution, entry }
    if (purpose !== "send") return { ...found, result: purpose ? "Cancelled" : isComplete ? "Replaced" : "Unknown" }
    if (receipt.status === "reverted") return { ...found, result: "Reverted" }
    // The state that showed it may be pruned by now.
    const isShort =
      entry?.outcome?.blockHash === receipt.blockHash
        ? entry.outcome.result === "Reverted"
        : entry !== undefined && (yield* Submitter.fellShort(pending.from, entry.content, receipt))
    return isShort
      ? { ...found, result: "Reverted", revertData: Submitter.shortfallAsRevert(entry!.content.to === pending.from) }
      : { ...found, result: "Mined" }
  })

export const outcomeOf = ({ result, receipt }: Finding, settledAt: number): Outcome | undefined => {
  const { transactionHash: hash, blockNumber, blockHash } = receipt
  return result === "Unknown"
    ? undefined
    : { result, hash, blockNumber, blockHash, settledAt, fee: Receipt.fee(receipt) }
}

/** How the accounts of EntryPoint 0.8 report a call of a batch. */
const executeError = Abi.error("error ExecuteError(uint256 index, bytes reason)")

const isKnown = (method: Method<unknown>, data: Hex): boolean =>
  (Prepared.reasonOf(method, data) as Abi.StandardReason).name !== "Unknown"

/** Some accounts put an error of their own in place of the call's. A single call is then made again without them. */
export const revertOf = <Reason>(
  method: Method<Reason>,
  given: Hex,
  {
    from,
    calls,
    block
  }: { readonly from: Address; readonly calls: ReadonlyArray<Erc7821.Call>; readonly block: BlockId }
): Effect.Effect<{ readonly data: Hex; readonly reason: Reason }, never, Provider.Provider> =>
  Effect.gen(function* () {
    const reported = Either.getOrUndefined(executeError.decode(given))?.reason ?? given
    const replay =
      calls.length === 1 && !isKnown(method, reported)
        ? yield* Effect.either(Eth.call({ from, ...calls[0]! }, block))
        : undefined
    const error = replay && Option.getOrUndefined(Either.getLeft(replay))
    const data = (error?._tag === "NodeError" ? error.revertData : undefined) ?? reported
    return { data, reason: Prepared.reasonOf(method, data) }
  })

export const conclude = <Reason>(
  { result, receipt, revertData, entry }: Finding,
  pending: Send.Pending,
  method: Method<Reason>
): Submitter.Submission<Reason>["outcome"] => {
  const { from, nonce } = pending
  const { transactionHash: by, blockNumber } = receipt
  switch (result) {
    case "Mined":
      return Effect.succeed(receipt)
    case "Reverted": {
      const calls = entry === undefined ? [] : Erc7821.callsIn(from, entry.content)
      return Effect.flatMap(revertOf(method, revertData, { from, calls, block: blockNumber }), (revert) =>
        Effect.fail(new Reverted({ ...revert, receipt, key: keyOf(pending.id) }))
      )
    }
    case "Unknown": {
      const message = `${receipt.userOperation.hash} has used its nonce, and only its Journal can tell whether that is a later version`
      return Effect.fail(
        new Unsettled({ pending, cause: new NodeError({ kind: "Unknown", method: "resume", message }) })
      )
    }
    default: {
      const cancelRequested = entry !== undefined && JournalEntry.staysCancelled(entry)
      return Effect.fail(
        new Replaced({ from, nonce, by, blockNumber, cancelled: result === "Cancelled", cancelRequested })
      )
    }
  }
}
