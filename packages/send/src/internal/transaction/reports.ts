// What operators are told of a send's transitions.
import { Fees } from "@effect-web3/transaction"
import { isCancelRequested, versionsFor } from "../entry.js"
import { answerOf } from "./answer.js"
import type { Event, Report, State } from "./state.js"

const report = (level: Report["level"], message: string, counter?: Report["counter"]): ReadonlyArray<Report> => [
  { _tag: "Report", level, message, counter }
]

export const rebroadcasting: Report = report(
  "Info",
  "Broadcasting a transaction again, as it is in no block yet",
  "rebroadcasts"
)[0]!

export const reportsOf = (before: State, event: Event, after: State): ReadonlyArray<Report> => {
  const { entry } = after
  switch (event._tag) {
    case "Reorged":
      return after === before ? [] : report("Warning", "A reorg has removed a transaction from its block")
    case "Failed":
      return report("Warning", `A send's next step failed: ${event.error.message}`)
    case "NotWritten":
      return report("Warning", `A send's state is not in the Journal yet: ${event.error.message}`)
    case "Answered": {
      const isStalled = after.misses > before.misses && after.misses % 8 === 3 && answerOf(event.error)._tag !== "Spent"
      return isStalled ? report("Warning", `A transaction is stalled: ${event.error?.message}`) : []
    }
    case "Quoted": {
      if (after.bumpAt === before.bumpAt) return []
      const why =
        entry.feeCap === undefined && !isCancelRequested(entry)
          ? "its fees were set by the caller"
          : `its feeCap leaves no room above ${Fees.ceiling(entry.versions.at(-1)!.fees)} wei per gas`
      return report("Warning", `A transaction is stalled and cannot be replaced: ${why}`)
    }
    case "Written": {
      const { index = 0, signed } = before.unsavedVersion ?? {}
      if (index === 0 || signed === undefined || entry.versions[index]?.signedAt !== signed.signedAt) return []
      return signed.purpose === "unblock" && versionsFor(entry, "unblock").length === 1
        ? report(
            "Warning",
            `Cancelling a transaction that the node keeps refusing: ${after.refusal?.error.message}`,
            "bumps"
          )
        : report(
            "Info",
            `Replacing a transaction (${signed.purpose}) at up to ${Fees.ceiling(signed.fees)} wei per gas`,
            "bumps"
          )
    }
    default:
      return []
  }
}
