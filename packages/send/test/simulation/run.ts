// npm run simulate:sends -- [count] [first seed]
import { runSeeds } from "./check.js"
import { check } from "./scenario.js"

await runSeeds(check, 10_000)
