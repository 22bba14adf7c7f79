import { type Entry, keyOf } from "@effect-web3/journal"
import type { Address } from "@effect-web3/primitives"
import { Metric, MetricBoundaries, MetricLabel } from "effect"

export type Labels = ReadonlyArray<MetricLabel.MetricLabel>

export const labelsOf = (chainId: number | "unknown", account: Address | "other"): Labels => [
  MetricLabel.make("chain", String(chainId)),
  MetricLabel.make("account", account)
]

/** What a span says of a send. */
export const attributesOf = ({ chainId, from, nonce, id }: Entry): Record<string, unknown> => ({
  chainId,
  from,
  nonce,
  ...(keyOf(id) === undefined ? {} : { key: keyOf(id) })
})

export const queued: Metric.Metric.Gauge<number> = Metric.gauge("web3_sends_queued", {
  description: "Sends that wait for room in the pool, and have no nonce yet"
})

export const oldestOpenSeconds: Metric.Metric.Gauge<number> = Metric.gauge("web3_send_oldest_open_seconds", {
  description: "Time since the first signature of the oldest transaction that is in no block"
})

export const balance: Metric.Metric.Gauge<number> = Metric.gauge("web3_account_balance_wei", {
  description: "The balance of an account that sends"
})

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
