// npm run simulate:outbox -- [count] [first seed]
import { runSeeds } from "../../../send/test/simulation/check.js"
import { check } from "./scenario.js"

await runSeeds(check, 500)
