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

const cellsOf = ({ name, ratios }: Result): ReadonlyArray<string> => [name, ...peers.map((peer) => cell(ratios[peer]))]

const verdictOf = ({ target, ratios }: Result): string =>
  `target ${target}×${ratios.viem!.median < target ? ", missed" : ""}`

/** These have our own sends without a key in the first peer's place. */
const isKeyed = ({ name }: Result): boolean => name.includes(" keyed sends ")

const costOf = ({ name, ratios }: Result): ReadonlyArray<string> => {
  const { median, low, high } = ratios.viem!
  return [name.replace(/, against.*/, ""), cell({ median: 1 / median, low: 1 / high, high: 1 / low })]
}

const results: Array<Result> = []
for (const row of rows.filter(({ name }) => isSelected(name))) {
  for (const result of await measure(row)) {
    console.error([...cellsOf(result), verdictOf(result)].join("   "))
    results.push(result)
  }
}

const besidePeers = results.filter((result) => !isKeyed(result))
const tables = [
  table(["Work", ...peers.map((peer) => `Against ${peer}`)], besidePeers.map(cellsOf)),
  table(["Work", "CPU, as a multiple of our sends without a key"], results.filter(isKeyed).map(costOf))
]
publish("speed", [...tables, setting(...peers)].join("\n\n"), { "performance.svg": chart(besidePeers) })

// These start a PostgreSQL of their own, and need the tests' paths, which this process's tsconfig lacks.
const env = { ...process.env, TSX_TSCONFIG_PATH: undefined }
for (const name of ["indexing", "outbox"].filter(isSelected)) {
  execSync(`npm run bench:${name} -- ${process.argv.includes("--write") ? "--write" : ""}`, { env, stdio: "inherit" })
}
process.exit()
