import { expect, it } from "@effect/vitest"
import { emptyTally, simulate } from "./support/simulation.js"
import { inVirtualTime } from "./support/time.js"

const onceFailed = [711, 979, 1087, 1168, 1192, 2528, 4841, 4866, 6692, 7074, 9634]

it("each consumer holds the canonical events, or a prefix and a typed error, behind any gateway", async () => {
  const tally = emptyTally()
  for (const seed of [...Array(200).keys(), ...onceFailed]) {
    await inVirtualTime(simulate(seed, tally)).catch((cause) => Promise.reject(new Error(`Seed ${seed}`, { cause })))
  }
  expect(tally.removals).toBeGreaterThan(500)
  expect(tally.kills).toBeGreaterThan(200)
  expect(tally.errors.StatePruned).toBeGreaterThan(3)
}, 600_000)
