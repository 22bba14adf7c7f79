// Uses a file Journal in a process that the tests limit or kill.
import { createRequire } from "node:module"
import { Journal } from "@effect-web3/journal"
import { Effect } from "effect"

const { JOURNAL, LINK } = process.env as Record<string, any>
const require = createRequire(import.meta.url)

// The loader must have seen the folders above the link.
if (LINK) require.resolve(`${LINK}/../first.js`)
const result = await Effect.runPromise(
  Effect.provide(LINK ? Effect.void : Journal.prune("1 hour"), Journal.layerFile(JOURNAL)).pipe(
    Effect.catchAll(({ reason }) => Effect.succeed(reason))
  )
)
console.log(LINK ? require.resolve(`${LINK}/second.js`) : result)
