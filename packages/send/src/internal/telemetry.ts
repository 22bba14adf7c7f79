import { Metric, MetricBoundaries } from "effect"
import type { Entry } from "../JournalFormat.js"

export const inFlight: Metric.Metric.Counter<number> = Metric.counter("web3_sends_in_flight", {
  description: "Transactions that hold a nonce and are in no block"
})

export const bumps: Metric.Metric.Counter<number> = Metric.counter("web3_send_bumps_total", {
  description: "Replacements that were signed with higher fees",
  incremental: true
})

export const rebroadcasts: Metric.Metric.Counter<number> = Metric.counter("web3_send_rebroadcasts_total", {
  description: "Broadcasts of a transaction that had been broadcast before",
  incremental: true
})

export const gapsFilled: Metric.Metric.Counter<number> = Metric.counter("web3_send_gaps_filled_total", {
  description: "Empty transfers that were sent to fill a gap in the nonces",
  incremental: true
})

export const receiptSeconds: Metric.Metric.Histogram<number> = Metric.histogram(
  "web3_send_receipt_seconds",
  MetricBoundaries.exponential({ start: 0.25, factor: 2, count: 15 }),
  "Time from the first signature to the receipt"
)

export const outcomes: Metric.Metric.Frequency<string> = Metric.frequency("web3_send_outcomes_total", {
  description: "How sends ended: Mined, or the error's tag"
})

/** What a span says of a send. */
export const attributesOf = ({ from, nonce }: Pick<Entry, "from" | "nonce">): Record<string, unknown> => ({
  from,
  nonce
})
