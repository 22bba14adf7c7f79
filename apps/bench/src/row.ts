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
