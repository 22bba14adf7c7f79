import { readFile, stat } from "node:fs/promises"
import { legacyHookDecode } from "@exodus/bytes/encoding-lite.js"
import { Effect } from "effect"
import { CliError } from "./CliError.js"

/** Work with `node:fs`, whose messages name the path and the cause. */
export const onDisk = <A>(work: () => Promise<A>): Effect.Effect<A, CliError> =>
  Effect.tryPromise({ try: work, catch: (cause) => new CliError({ message: (cause as Error).message }) })

export const readText = async (file: string): Promise<string> => legacyHookDecode(await readFile(file))

/** For the folder of the deploy records. */
export const requireFolder = (folder: string): Effect.Effect<void, CliError> =>
  onDisk(async () => {
    const stats = await stat(folder).catch(() => undefined)
    if (!stats?.isDirectory())
      throw new Error(`${folder}: There is no such folder. Deploy first, or give the records with --directory.`)
  })
