import { readFile } from "node:fs/promises"
import { allowCommonJs } from "@effect-web3/jsonrpc"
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

/** An editor or PowerShell may have saved it with a byte order mark. */
export const readText = async (file: string): Promise<string> => {
  const { legacyHookDecode } = await import("@exodus/bytes/encoding-lite.js")
  return legacyHookDecode(await readFile(file))
}

export const readIfThere = (file: string): Effect.Effect<string | undefined, DeployError> =>
  onDisk(() =>
    readText(file).catch((error: NodeJS.ErrnoException) =>
      error.code === "ENOENT" ? undefined : Promise.reject(error)
    )
  )

/** A crash leaves the old text or the new. */
export const replace = (file: string, text: string): Effect.Effect<void, DeployError> =>
  Effect.uninterruptible(
    onDisk(async () => {
      allowCommonJs()
      await (await import("write-file-atomic")).default(file, text)
    })
  )
