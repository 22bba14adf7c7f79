import { count, printable, table } from "../terminal.js"
import type { Finality, Findings } from "./examine.js"
import type { RangeLimit, ResultLimit } from "./logLimits.js"

const figure = (amount: number | bigint): string => amount.toLocaleString("en-US")

/** An endpoint's own words, on one short line. */
const quoted = (message: string | null): string =>
  message === null ? "" : ` ("${message.replace(/\s+/g, " ").slice(0, 120)}")`

const finality = ({ blocks, seconds, supported }: Finality): string =>
  blocks === null ? supported : `${count(blocks, "block")} behind, ${seconds} s`

const range = ({ message, refused, served }: RangeLimit): string => {
  if (refused === null) return `no limit up to ${figure(served)} blocks`
  if (served === 0) return `refused${quoted(message)}`
  const blocks =
    refused === served + 1 ? `${figure(served)} blocks` : `${figure(served)} blocks, but not ${figure(refused)}`
  return blocks + quoted(message)
}

const results = ({ isCutSilently, message, served }: ResultLimit): string => {
  if (isCutSilently) return `cut at ${figure(served)} logs, with no error`
  if (message !== null) return `${figure(served)} logs served, and more refused${quoted(message)}`
  return served === 0 ? "unknown: no logs were seen" : `no limit up to ${figure(served)} logs`
}

/** What a user should act on. */
export const warningsOf = (findings: Findings): ReadonlyArray<string> => {
  const { blockSeconds, headAgeSeconds, history, logRange, logResults } = findings
  const noLogs = history.find(({ block, logs }) => block === "no" || logs === "no" || logs === "empty")
  const noReceipts = history.find(({ receipts }) => receipts === "no")
  const noState = history.find(({ state }) => state === "no")
  const silence = noLogs?.logs === "empty" ? ", and eth_getLogs gives an empty list in place of an error" : ""
  return [
    headAgeSeconds > Math.max(60, 10 * (blockSeconds ?? 0)) &&
      `The newest block is ${figure(headAgeSeconds)} s old. The node lags, or the chain makes blocks only on demand.`,
    ...(["safe", "finalized"] as const).map(
      (tag) => findings[tag].supported === "no" && `There is no "${tag}" block. Give confirmations as a number.`
    ),
    logRange.served === 0 && "eth_getLogs is refused. Events need another endpoint.",
    logResults.isCutSilently && "Long answers of eth_getLogs are cut with no error. Use a stream, and not Eth.getLogs.",
    noLogs && `The logs of block ${figure(noLogs.number)} are gone${silence}. Events that old need another endpoint.`,
    noReceipts && `A transaction of block ${figure(noReceipts.number)} has no receipt here.`,
    noState && `The state of block ${figure(noState.number)} is gone. Reads that old need an archive node.`
  ].filter((warning) => typeof warning === "string")
}

export const textOf = (findings: Findings): string => {
  const { blockSeconds, history, traces } = findings
  const summary = table([
    ["Client", findings.client?.replace(/\s+/g, " ").slice(0, 120) ?? "unknown"],
    ["Chain", findings.chain],
    ["Head", `${figure(findings.head)}, ${figure(findings.headAgeSeconds)} s old`],
    ["Block time", blockSeconds === null ? "unknown" : `${figure(blockSeconds)} s`],
    ["safe", finality(findings.safe)],
    ["finalized", finality(findings.finalized)],
    ["Log range", range(findings.logRange)],
    ["Log results", results(findings.logResults)],
    ["Block receipts", findings.blockReceipts],
    ["Traces", `debug_: ${traces.debug}, trace_: ${traces.trace}`],
    ["Batches", findings.batching ?? "not needed on a socket"],
    ["Following it", `up to about ${figure(findings.requestsPerHour)} requests an hour`]
  ])
  const kept = table([
    ["AT BLOCK", "BLOCK", "STATE", "RECEIPTS", "LOGS"],
    ...history.map(({ block, logs, number, receipts, state }) => [figure(number), block, state, receipts, logs])
  ])
  const warnings = printable(
    warningsOf(findings)
      .map((warning) => `warning: ${warning}`)
      .join("\n")
  )
  return [summary, history.length > 0 ? kept : "", warnings].filter((part) => part !== "").join("\n\n")
}
