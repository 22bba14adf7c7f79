import { open, readFile, rename } from "node:fs/promises"
import { dirname } from "node:path"
import { Effect } from "effect"
import { DeployError } from "../Errors.js"

export const onDisk = <A>(work: () => Promise<A>): Effect.Effect<A, DeployError> =>
  Effect.tryPromise({
    try: work,
    catch: (cause) =>
      new DeployError({
        reason: "Unavailable",
        message: `Cannot use the deployment records: ${(cause as Error).message}`
      })
  })

export const readIfThere = (file: string): Effect.Effect<Buffer | undefined, DeployError> =>
  onDisk(() =>
    readFile(file).catch((error: NodeJS.ErrnoException) =>
      error.code === "ENOENT" ? undefined : Promise.reject(error)
    )
  )

const synced = async (path: string, flags: "w" | "r", text?: string): Promise<void> => {
  const handle = await open(path, flags)
  try {
    if (text !== undefined) await handle.writeFile(text)
    await handle.sync()
  } finally {
    await handle.close()
  }
}

/** Replaces a file by way of `draft`, so that a crash leaves the old text or the new. */
export const replace = (file: string, draft: string, text: string): Effect.Effect<void, DeployError> =>
  Effect.uninterruptible(
    onDisk(async () => {
      await synced(draft, "w", text)
      await rename(draft, file)
      if (process.platform !== "win32") await synced(dirname(file), "r")
    })
  )
