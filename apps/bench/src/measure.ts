import { deepStrictEqual } from "node:assert"
import { fork } from "node:child_process"
import { once } from "node:events"
import type { Command } from "./contestant.js"
import { type Contestant, type Costs, peers, type Row } from "./row.js"

/** The median and the quartiles. */
export interface Spread {
  readonly median: number
  readonly low: number
  readonly high: number
}

export interface Result {
  readonly name: string
  readonly target: number
  /** Each peer's cost divided by ours. */
  readonly ratios: Partial<Record<Contestant, Spread>>
}

export const spreadOf = (values: ReadonlyArray<number>): Spread => {
  const sorted = values.toSorted((a, b) => a - b)
  const at = (share: number): number => sorted[Math.round(share * (sorted.length - 1))]!
  return { median: at(0.5), low: at(0.25), high: at(0.75) }
}

/** A process of its own for each, so that none pays for another's garbage or runs on code tuned to another's use. */
const contestants = (["us", ...peers] as const).map((name) => {
  const child = fork(new URL("contestant.ts", import.meta.url), [name], { serialization: "advanced" })
  child.on("exit", () => process.exit(1))
  const ready = once(child, "message")
  const ask = async <A>(command: Command): Promise<A> => {
    await ready
    child.send(command)
    return (await once(child, "message"))[0].value
  }
  return { name, ask }
})

const warmUps = 2

export const measure = async ({ name, targets, rounds = 9 }: Row): Promise<ReadonlyArray<Result>> => {
  const entered: typeof contestants = []
  for (const contestant of contestants) if (await contestant.ask({ enter: name })) entered.push(contestant)

  const check = { check: Date.now() }
  const ours = await entered[0]!.ask(check)
  for (const peer of entered.slice(1)) deepStrictEqual(await peer.ask(check), ours, `${name}: ${peer.name} disagrees`)

  const samples: Array<Partial<Record<Contestant, Costs>>> = []
  for (let round = -warmUps; round < rounds; round++) {
    const costs: (typeof samples)[number] = {}
    for (const turn of entered.keys()) {
      const contestant = entered[(turn + round + warmUps) % entered.length]!
      costs[contestant.name] = await contestant.ask("run")
    }
    if (round >= 0) samples.push(costs)
    if (process.env.BENCH_VERBOSE) console.error(JSON.stringify(costs))
  }
  for (const contestant of entered) await contestant.ask("leave")

  return Object.entries(targets).map(([cost, target]) => ({
    name: Object.keys(targets).length > 1 ? `${name}: ${cost}` : name,
    target,
    ratios: Object.fromEntries(
      entered
        .slice(1)
        .map((peer) => [peer.name, spreadOf(samples.map((costs) => costs[peer.name]![cost]! / costs.us![cost]!))])
    )
  }))
}
