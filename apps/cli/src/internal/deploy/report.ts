import { styleText } from "node:util"
import type { Deploy, DeployError } from "@effect-web3/deploy"
import { Address } from "@effect-web3/primitives"
import { Console, Effect } from "effect"
import { count, hasColor, printable, table, toJson } from "../terminal.js"
import type { Chain } from "./chain.js"

type AnyRecord = Deploy.ContractRecord | Deploy.StepRecord

/** What a run has done with a name. */
interface Row {
  readonly name: string
  readonly status: "skipped" | "adopted" | "confirmed" | "planned"
  readonly address: Address | undefined
  readonly gas: bigint
  readonly cost: bigint
}

export const addressOf = (record: AnyRecord | undefined): Address | undefined =>
  record?.kind === "contract" ? record.address : undefined

export const shown = (address: Address | undefined): string => (address ? Address.checksum(address) : "")

/** A call names its target by its record. A ProxyAdmin has none, since the proxy's constructor creates it. */
export const withProxyAdmin = (name: string, call: string): string =>
  /@[0-9a-f]+ upgrade$/.test(name) ? call.replace(/^0x[0-9a-f]{40}(?=\.upgrade(AndCall)?\()/, "ProxyAdmin($&)") : call

const colors = {
  skipped: "gray",
  adopted: "green",
  proposed: "magenta",
  sent: "yellow",
  confirmed: "green",
  planned: "cyan",
  failed: "red",
  voided: "yellow"
} as const

interface Settings {
  readonly chain: Chain
  readonly json: boolean
  /** Set for a dry run, whose costs are at the real chain's price and not at the fork's. */
  readonly plannedGasPrice: bigint | undefined
}

/** Prints each step as it goes, and then a summary. */
export const makeReport = ({ chain, json, plannedGasPrice }: Settings) => {
  const isDry = plannedGasPrice !== undefined
  const rows = new Map<string, Row>()

  const line = (status: keyof typeof colors, name: string, detail: string, data: object = {}) => {
    if (json) return Console.log(toJson({ event: status, name, ...data }))
    const label = hasColor(process.stdout) ? styleText(colors[status], status.padEnd(9)) : status.padEnd(9)
    return Console.log(`${label}  ${printable(`${name}  ${detail}`)}`.trimEnd())
  }

  const onProgress = (progress: Deploy.Progress): Effect.Effect<void> => {
    const { name } = progress
    switch (progress._tag) {
      case "Voided":
        return line("voided", name, "the chain was reset")
      case "Failed":
        return line("failed", name, "")
      case "Sent":
        return isDry ? Effect.void : line("sent", name, progress.hash, { hash: progress.hash })
      case "Skipped": {
        const address = addressOf(progress.record)
        const { isAdopted, note } = progress
        const status = isAdopted ? "adopted" : "skipped"
        if (!rows.has(name)) rows.set(name, { name, status, address, gas: 0n, cost: 0n })
        return line(status, name, `${shown(address)}${note ? ` (${note})` : ""}`.trim(), { address, note })
      }
      case "Confirmed": {
        const { blockNumber, effectiveGasPrice = 0n, gasUsed: gas, transactionHash: hash } = progress.receipt
        const [address, cost] = [addressOf(progress.record), gas * (plannedGasPrice ?? effectiveGasPrice)]
        rows.set(name, { name, status: isDry ? "planned" : "confirmed", address, gas, cost })
        const { call, record } = progress
        const step = record.kind === "step" ? record : undefined
        const safe = step?.safe?.address
        const plan = [
          shown(address),
          call && withProxyAdmin(name, call),
          safe && `by the Safe ${shown(safe)}`,
          `for ${chain.amount(cost)}`
        ]
        const sent = { call, to: step?.to, data: step?.data, value: record.value, safe }
        return isDry
          ? line("planned", name, plan.filter(Boolean).join(" "), { address, gas, cost, ...sent })
          : line("confirmed", name, `${shown(address)} in block ${blockNumber}`.trim(), { address, hash, blockNumber })
      }
    }
  }

  const summary = Effect.suspend(() => {
    const steps = [...rows.values()]
    const gas = steps.reduce((sum, row) => sum + row.gas, 0n)
    const cost = steps.reduce((sum, row) => sum + row.cost, 0n)
    if (json) return Console.log(toJson({ event: "summary", chainId: chain.id, dryRun: isDry, steps, gas, cost }))
    const done = steps.filter(({ status }) => status === "confirmed" || status === "planned").length
    const spent = (row: Row) => (row.gas === 0n ? ["", ""] : [String(row.gas), chain.amount(row.cost)])
    const cells = steps.map((row) => [row.name, row.status, shown(row.address), ...spent(row)])
    const total = `${count(done, "transaction")}, ${gas} gas, ${chain.amount(cost)}`
    const ending = isDry ? `Dry run: ${total} at today's gas price. Nothing was sent or recorded.` : `Done: ${total}.`
    return Console.log(`\n${table([["NAME", "STATUS", "ADDRESS", "GAS", "COST"], ...cells])}\n\n${ending}`)
  })

  const onBatch = ({ calls, file, safe }: NonNullable<DeployError["batch"]>): Effect.Effect<void> =>
    Effect.forEach(
      calls,
      ({ call, name }) => line("proposed", name, withProxyAdmin(name, call), { call, safe, file }),
      { discard: true }
    )

  return { onProgress, onBatch, summary }
}
