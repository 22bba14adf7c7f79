// npm run bench:faults [-- --write | -- <words of the rows to run>]
import { fork } from "node:child_process"
import { once } from "node:events"
import { Effect } from "effect"
import { clients } from "./faults/clients.js"
import { nodeScenarios } from "./faults/nodes.js"
import { readScenarios } from "./faults/reads.js"
import { sendScenarios } from "./faults/sends.js"
import { makeStage, type Verdict } from "./faults/stage.js"
import { isSelected, publish, setting, table } from "./report.js"

const scenarios = [...sendScenarios, ...readScenarios, ...nodeScenarios]

/** Each play has a process of its own, since a library may go on polling, or fail where no handler can reach. */
const playApart = async (scenario: string, client: string): Promise<string> => {
  const child = fork(new URL(import.meta.url), [scenario, client], { stdio: "ignore" })
  const [verdict] = await Promise.race([once(child, "message"), once(child, "exit").then(() => [undefined])])
  if (verdict === undefined) throw new Error(`"${scenario}" came to no verdict on ${client}`)
  return `${(verdict as Verdict).isRight ? "✓" : "✗"} ${(verdict as Verdict).text}`
}

if (process.send !== undefined) {
  const [, , scenario, client] = process.argv
  process.on("unhandledRejection", () => undefined)
  const { play } = scenarios.find(({ name }) => name === scenario)!
  const verdict = await Effect.runPromise(Effect.scoped(Effect.flatMap(makeStage(clients[client!]!), play)))
  process.send(verdict, () => process.exit())
} else {
  const rows: Array<ReadonlyArray<string>> = []
  for (const { name } of scenarios.filter(({ name }) => isSelected(name))) {
    const cells = [name]
    // One at a time, so that none runs out of patience for lack of a core.
    for (const client of Object.keys(clients)) cells.push(await playApart(name, client))
    console.error(cells.join("   "))
    rows.push(cells)
  }
  publish("faults", `${table(["Fault", ...Object.keys(clients)], rows)}\n\n${setting("viem", "ethers")}`)
}
