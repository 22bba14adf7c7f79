// Runs one library's side of each row, when it is told to.
import { cpuOf } from "./cpu.js"
import { seed } from "./inputs.js"
import type { Contest, Contestant } from "./row.js"
import { rows } from "./rows/index.js"

export type Command = { readonly enter: string } | { readonly check: number } | "run" | "leave"

const sampleMillis = 150
const me = process.argv[2] as Contestant
let contest: Contest<never>

const obey = async (command: Command): Promise<unknown> => {
  if (typeof command === "object" && "enter" in command) {
    seed(0)
    contest = await rows.find(({ name }) => name === command.enter)!.setUp()
    if (!(me in contest.entries)) await contest.close?.()
    return me in contest.entries
  }
  if (command === "leave") return void (await contest.close?.())
  const { run, answer = (output: unknown) => output } = contest.entries[me]!
  if (command !== "run") {
    seed(command.check)
    return answer(await run(contest.input()))
  }
  if (contest.costs !== undefined) {
    const input = contest.input()
    const { cpu, output } = await cpuOf(() => run(input))
    return { CPU: cpu, ...(await contest.costs(output)) }
  }
  // Each gets the same time, not the same number of runs, so that a fast one is warm too.
  let [total, runs] = [0, 0]
  for (; total < sampleMillis; runs++) {
    const input = contest.input()
    total += (await cpuOf(() => run(input))).cpu
  }
  return { CPU: total / runs }
}

process.on("message", async (command: Command) => process.send!({ value: await obey(command) }))
process.on("disconnect", () => process.exit())
process.send!("ready")
