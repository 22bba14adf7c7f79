import { deepStrictEqual } from "node:assert"

export const peers = ["viem", "ethers", "ox"] as const
export type Contestant = "us" | (typeof peers)[number]

export interface Entry<Input, Output> {
  readonly run: (input: Input) => Output | Promise<Output>
  /** Brings the answer into a form that all share. It is not timed. */
  readonly answer?: (output: Output) => unknown
}

export const entry = <Input, Output>(
  run: Entry<Input, Output>["run"],
  answer?: Entry<Input, Output>["answer"]
): Entry<Input, unknown> => ({ run, ...(answer && { answer: answer as (output: unknown) => unknown }) })

/** What one run cost, by the name of the measure. */
export type Costs = Record<string, number>

export interface Contest<Input> {
  /** A new input each time, so that no cache has seen it. */
  readonly input: () => Input
  readonly entries: Partial<Record<Contestant, Entry<Input, unknown>>>
  /** Costs that the process's own CPU time does not show. They are read after each run. */
  readonly costs?: (output: unknown) => Costs | Promise<Costs>
  readonly close?: () => unknown
}

export interface Row {
  readonly name: string
  /** The least ratio to viem that is aimed for, for each measure. */
  readonly targets: Costs
  readonly rounds?: number
  readonly setUp: () => Promise<Contest<never>>
}

export const row = <Input>(
  spec: Omit<Row, "setUp" | "targets"> & { readonly target: number | Costs },
  setUp: () => Contest<Input> | Promise<Contest<Input>>
): Row => ({
  ...spec,
  targets: typeof spec.target === "number" ? { CPU: spec.target } : spec.target,
  setUp: async () => (await setUp()) as unknown as Contest<never>
})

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

/** In milliseconds, on all of the process's threads, so garbage collection counts. */
export const cpuOf = async <A>(run: () => A | Promise<A>): Promise<{ readonly cpu: number; readonly output: A }> => {
  globalThis.gc!()
  // The collector sweeps on another thread afterwards, which must not be charged to the next in line.
  await new Promise((resolve) => setTimeout(resolve, 30))
  const before = process.cpuUsage()
  const output = await run()
  const { user, system } = process.cpuUsage(before)
  return { cpu: (user + system) / 1000, output }
}

const warmUps = 2

export const measure = async ({ name, targets, rounds = 9, setUp }: Row): Promise<ReadonlyArray<Result>> => {
  const contest = await setUp()
  const entries = Object.entries(contest.entries)
  const sample = contest.input()
  const answers = []
  for (const [, { run, answer = (output: unknown) => output }] of entries) answers.push(answer(await run(sample)))
  for (const [index, answer] of answers.entries()) {
    deepStrictEqual(answer, answers[0], `${name}: ${entries[index]![0]} gives another answer than ${entries[0]![0]}`)
  }

  const samples: Array<Record<string, Costs>> = []
  for (let round = -warmUps; round < rounds; round++) {
    const costs: Record<string, Costs> = {}
    for (const turn of entries.keys()) {
      const [contestant, { run }] = entries[(turn + round + warmUps) % entries.length]!
      const input = contest.input()
      const { cpu, output } = await cpuOf(() => run(input))
      costs[contestant] = { CPU: cpu, ...(await contest.costs?.(output)) }
    }
    if (round >= 0) samples.push(costs)
    if (process.env.BENCH_VERBOSE) console.error(JSON.stringify(costs))
  }
  await contest.close?.()

  return Object.entries(targets).map(([cost, target]) => ({
    name: Object.keys(targets).length > 1 ? `${name}: ${cost}` : name,
    target,
    ratios: Object.fromEntries(
      peers
        .filter((peer) => peer in contest.entries)
        .map((peer) => [peer, spreadOf(samples.map((costs) => costs[peer]![cost]! / costs.us![cost]!))])
    )
  }))
}
