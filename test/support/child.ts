import { spawn } from "node:child_process"
import { once } from "node:events"
import { fileURLToPath } from "node:url"
import { Effect } from "effect"

const root = fileURLToPath(new URL("../..", import.meta.url))

/** Runs a TypeScript file on the source in a process of its own, which ends with the scope. */
export const runChild = (file: URL, env: Record<string, string>) =>
  Effect.acquireRelease(
    Effect.sync(() => {
      const child = spawn(process.execPath, ["--import", "tsx", fileURLToPath(file)], {
        cwd: root,
        env: { ...process.env, ...env },
        stdio: ["ignore", "pipe", "pipe"]
      })
      let output = ""
      for (const stream of [child.stdout, child.stderr]) stream.on("data", (chunk) => (output += chunk))
      const closed = once(child, "close")
      const exit = Effect.promise(() => closed.then(([code, signal]) => ({ code, signal, output })))
      return {
        exit,
        output: Effect.sync(() => output),
        terminate: Effect.sync(() => child.kill("SIGTERM")),
        kill: Effect.andThen(
          Effect.sync(() => child.kill("SIGKILL")),
          exit
        )
      }
    }),
    (child) => child.kill
  )
