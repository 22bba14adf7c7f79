// npm run bench [-- --write | -- <words of the rows to run>]
import { execSync } from "node:child_process"
import { chart } from "./chart.js"
import { measure, type Result, type Spread } from "./measure.js"
import { isSelected, publish, setting, table } from "./report.js"
import { peers } from "./row.js"
import { rows } from "./rows/index.js"

const figure = (ratio: number): string => ratio.toFixed(ratio < 1 ? 2 : ratio < 10 ? 1 : 0)

const cell = (spread: Spread | undefined): string =>
  spread === undefined ? "" : `${figure(spread.median)}× (${figure(spread.low)}–${figure(spread.high)})`

const cellsOf = ({ name, target, ratios }: Result): ReadonlyArray<string> => [
  name,
  `${target}×${ratios.viem!.median < target ? ", **missed**" : ""}`,
  ...peers.map((peer) => cell(ratios[peer]))
]

const results: Array<Result> = []
for (const row of rows.filter(({ name }) => isSelected(name))) {
  for (const result of await measure(row)) {
    console.error(cellsOf(result).join("   "))
    results.push(result)
  }
}

const text = table(["Work", "Target", ...peers.map((peer) => `Against ${peer}`)], results.map(cellsOf))
publish("speed", `${text}\n\n${setting(...peers)}`, { "performance.svg": chart(results) })

// These start a PostgreSQL of their own.
for (const name of ["indexing", "outbox"].filter(isSelected)) {
  execSync(`npm run bench:${name} -- ${process.argv.includes("--write") ? "--write" : ""}`, { stdio: "inherit" })
}
process.exit()
