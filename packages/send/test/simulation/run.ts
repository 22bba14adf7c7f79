// npm run simulate:sends -- [count] [first seed]. A single seed that fails prints its trace.
import { check } from "./scenario.js"

const [count = 10_000, first = 0] = process.argv.slice(2).map(Number)
let failures = 0
let seed = first
// Nothing is left to run only if every fiber waits for ever.
process.once("beforeExit", () => seed < first + count && console.error(`Seed ${seed} hangs`))
for (; seed < first + count; seed++) {
  const failure = await check(seed)
  if (failure === undefined) continue
  failures++
  console.error(count === 1 ? `${failure.trace}\n${failure.problem}` : failure.problem)
}
console.log(`${count - failures} of ${count} seeds passed`)
process.exitCode = failures === 0 ? 0 : 1
