// The follower's simulation over a range of seeds: node --import tsx packages/provider/test/measure/simulate.ts 0 10000
import { emptyTally, simulate } from "../support/simulation.js"
import { inVirtualTime } from "../support/time.js"

const [first = 0, count = 10_000] = process.argv.slice(2).map(Number)
const tally = emptyTally()
let failures = 0
for (let seed = first; seed < first + count; seed++) {
  await inVirtualTime(simulate(seed, tally)).catch((error) => {
    failures++
    console.log(`seed ${seed}: ${String(error).replace(/0x0+/g, "0x").slice(0, 500)}`)
  })
}
const { system, user } = process.cpuUsage()
console.log({ seeds: count, failures, ...tally, cpuSeconds: Math.round((system + user) / 1e6) })
process.exitCode = failures > 0 ? 1 : 0
