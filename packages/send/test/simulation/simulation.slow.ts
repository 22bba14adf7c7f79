// `npm run simulate:sends` runs more seeds.
import { expect, it } from "vitest"
import { check } from "./scenario.js"

const seeds = 200

for (let from = 0; from < seeds; from += 50) {
  it(`pays at most once, tells the truth and recovers: seeds ${from} to ${from + 49}`, {
    timeout: 300_000
  }, async () => {
    for (let seed = from; seed < from + 50; seed++) expect((await check(seed))?.problem).toBeUndefined()
  })
}
