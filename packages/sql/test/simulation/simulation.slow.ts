// `npm run simulate:outbox` runs more seeds.
import { expect, it } from "vitest"
import { check } from "./scenario.js"

it("pays each item once or not at all, tells the truth and recovers", { timeout: 300_000 }, async () => {
  for (let seed = 0; seed < 8; seed++) expect((await check(seed))?.problem).toBeUndefined()
})
