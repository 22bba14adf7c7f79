import { expect, it } from "@effect/vitest"
import { emptyTally, simulate } from "./support/simulation.js"
import { inVirtualTime } from "./support/time.js"

/** These were found before there were Watchlists, whose throws of the dice would make other runs of them. */
const onceFailed = [711, 979, 1087, 1168, 1192, 2528, 4841, 4866, 6692, 7074, 9634]

it("each consumer holds the canonical events, or a prefix and a typed error, behind any gateway", async () => {
  const tally = emptyTally()
  const run = (seed: number, hasWatchlists: boolean) =>
    inVirtualTime(simulate(seed, tally, hasWatchlists)).catch((cause) =>
      Promise.reject(new Error(`Seed ${seed}`, { cause }))
    )
  for (const seed of [...Array(200).keys(), 3501, 7576, 7969]) await run(seed, true)
  for (const seed of onceFailed) await run(seed, false)
  expect(tally.watched).toBeGreaterThan(5000)
  expect(tally.removals).toBeGreaterThan(500)
  expect(tally.kills).toBeGreaterThan(200)
  expect(tally.errors.StatePruned).toBeGreaterThan(3)
}, 600_000)
