import { spawn } from "node:child_process"
import { fileURLToPath } from "node:url"
import { Effect, type Scope } from "effect"

/** A fresh chain on a real runtime (Statemine 900, metadata v14), which checks signatures. */
export const startNode: Effect.Effect<{ readonly url: string; readonly wsUrl: string }, never, Scope.Scope> =
  Effect.acquireRelease(
    Effect.sync(() =>
      spawn(process.execPath, [fileURLToPath(new URL("chopsticks.mjs", import.meta.url))], {
        env: { LOG_LEVEL: "fatal" }
      })
    ),
    (child) => Effect.sync(() => child.kill("SIGKILL"))
  ).pipe(
    Effect.flatMap((child) =>
      Effect.async((resume) => {
        let output = ""
        const listen = (data: Buffer) => {
          if (output.length < 100_000) output += data
          const port = /port (\d+)\n/.exec(output)?.[1]
          if (port) resume(Effect.succeed({ url: `http://127.0.0.1:${port}`, wsUrl: `ws://127.0.0.1:${port}` }))
        }
        child.stdout.on("data", listen)
        child.stderr.on("data", listen)
        child.once("close", () => resume(Effect.dieMessage(`Chopsticks did not start: ${output}`)))
      })
    )
  )
