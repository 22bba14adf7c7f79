import { Abi } from "@effect-web3/abi"
import type { Address } from "@effect-web3/primitives"
import { Either } from "effect"
import { ExecutionFailed, Reverted } from "../Errors.js"
import type { Event, TxExecution } from "../Messages.js"
import type { Log, Receipt } from "./receiptModel.js"

export const logsOf = (events: ReadonlyArray<Event>): Array<Log> =>
  events.flatMap(({ Header, Log }) =>
    Log && Header && !Header.Exception
      ? {
          address: Log.Address,
          topics: Log.Topics,
          data: Log.Data,
          blockNumber: Header.Height,
          transactionHash: Header.TxHash,
          index: Number(Header.Index)
        }
      : []
  )

/**
 * A transaction's logs, less those that a revert undid: the node lists them like any others. It lists each call at its
 * end, and does not say where it began. So a log is taken for that of the innermost open call of its contract.
 */
export const lastingLogs = ({ Events, Exception }: TxExecution): Array<Log> => {
  if (Exception) return []
  let open: Array<{ readonly callee: Address | undefined; readonly depth: bigint; readonly isUndone: boolean }> = []
  const lasting: Array<Event> = []
  for (const event of Events.toReversed()) {
    const { Call, Header, Log } = event
    if (Call) {
      open = open.filter(({ depth }) => depth < Call.StackDepth)
      const isUndone = Header?.Exception !== undefined || open.at(-1)?.isUndone === true
      open.push({ callee: Call.CallData?.Callee, depth: Call.StackDepth, isUndone })
    } else if (Log) {
      const place = open.findLastIndex(({ callee }) => callee === Log.Address)
      if (place >= 0) open.length = place + 1
      if (!open.at(-1)?.isUndone) lasting.push(event)
    }
  }
  return logsOf(lasting.reverse())
}

const receiptOf = (execution: TxExecution): Receipt => {
  const { Exception, Header, Receipt, Result } = execution
  return {
    transactionHash: Header?.TxHash ?? "0x",
    blockNumber: Header?.Height ?? 0n,
    gasUsed: Result?.GasUsed ?? 0n,
    contractAddress: Receipt?.CreatesContract && !Exception ? Receipt.ContractAddress : undefined,
    returnData: Result?.Return ?? "0x",
    logs: lastingLogs(execution),
    execution
  }
}

const revertCode = 17

/** A failure arrives with status OK. A simulation's has no receipt. */
export const outcomeOf = (
  execution: TxExecution,
  isCommitted: boolean
): Either.Either<Receipt, Reverted | ExecutionFailed> => {
  const whole = receiptOf(execution)
  if (!execution.Exception) return Either.right(whole)
  const { Code: code, Exception: detail } = execution.Exception
  const [data, receipt] = [whole.returnData, isCommitted ? whole : undefined]
  return Either.left(
    code === revertCode
      ? new Reverted({ reason: Abi.revertDecoder([])(data), data, receipt })
      : new ExecutionFailed({ code, detail, receipt })
  )
}
