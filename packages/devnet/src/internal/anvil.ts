import { type ChildProcess, spawn } from "node:child_process"
import { mkdtemp, rm } from "node:fs/promises"
import { createRequire } from "node:module"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { Effect, type Scope } from "effect"
import { DevnetError } from "../DevnetError.js"

/** The real binary, since the package's JS wrapper hides failures and outlives a kill. The user's copy comes first. */
export const locate: Effect.Effect<string, DevnetError> = Effect.suspend(() => {
  const arch = process.arch === "x64" ? "amd64" : process.arch
  const binary = `@foundry-rs/anvil-${process.platform}-${arch}/bin/anvil${process.platform === "win32" ? ".exe" : ""}`
  for (const base of [join(process.cwd(), "package.json"), import.meta.url]) {
    try {
      return Effect.succeed(
        createRequire(createRequire(base).resolve("@foundry-rs/anvil/package.json")).resolve(binary)
      )
    } catch {
      // Not installed there.
    }
  }
  return new DevnetError({
    reason: "NotInstalled",
    message: "anvil is not installed. Run: npm install --save-dev @foundry-rs/anvil"
  })
})

/**
 * No handler runs on SIGKILL, but the system closes a dead process's pipes: a shell that waits on one ends anvil then.
 * Windows ends children with their parent by itself.
 */
const endWithThisProcess = (anvil: ChildProcess): void => {
  if (process.platform === "win32" || anvil.pid === undefined) return
  const watchdog = spawn("/bin/sh", ["-c", 'read _; kill -9 "$0"', String(anvil.pid)], {
    stdio: ["pipe", "ignore", "ignore"]
  })
  const kill = () => anvil.kill("SIGKILL")
  watchdog.once("error", () => process.once("exit", kill))
  anvil.once("exit", () => {
    watchdog.kill("SIGKILL")
    process.off("exit", kill)
  })
}

const stop = (anvil: ChildProcess): Effect.Effect<void> =>
  Effect.async((resume) => {
    if (anvil.pid === undefined || anvil.exitCode !== null || anvil.signalCode !== null) return resume(Effect.void)
    // SIGTERM first, so that anvil can write a state that it was asked to dump.
    const timer = setTimeout(() => anvil.kill("SIGKILL"), 2000)
    anvil.once("exit", () => {
      clearTimeout(timer)
      resume(Effect.void)
    })
    anvil.kill("SIGTERM")
  })

/** anvil writes old states to disk, gigabytes of them on a long run, and by default leaves them in the home folder. */
export const stateFolder: Effect.Effect<string, DevnetError, Scope.Scope> = Effect.acquireRelease(
  Effect.tryPromise({
    try: () => mkdtemp(join(tmpdir(), "effect-web3-anvil-")),
    catch: (error) =>
      new DevnetError({ reason: "StartFailed", message: `anvil has no folder for its states: ${error}` })
  }),
  (folder) => Effect.ignore(Effect.tryPromise(() => rm(folder, { recursive: true, force: true })))
)

const startTimeout = 60_000

/** Runs anvil until the scope closes, and gives what it printed up to the line with its port. */
export const start = (
  binary: string,
  args: ReadonlyArray<string>
): Effect.Effect<{ readonly port: number; readonly banner: string }, DevnetError, Scope.Scope> =>
  Effect.flatMap(
    Effect.acquireRelease(
      Effect.try({
        try: () => {
          const anvil = spawn(binary, args, {
            stdio: ["ignore", "pipe", "pipe"],
            env: { ...process.env, NO_COLOR: "1" }
          })
          endWithThisProcess(anvil)
          return anvil
        },
        catch: () => new DevnetError({ reason: "StartFailed", message: "anvil did not start: check its arguments" })
      }),
      stop
    ),
    (anvil) =>
      Effect.async((resume) => {
        let banner = ""
        let complaint = ""
        const fail = (why: string) => {
          clearTimeout(timer)
          resume(new DevnetError({ reason: "StartFailed", message: `anvil did not start: ${why}` }))
        }
        const timer = setTimeout(() => fail(`it was not listening after ${startTimeout / 1000} seconds`), startTimeout)
        const read = (text: string) => {
          banner += text
          const port = /Listening on \S+:(\d+)\s/.exec(banner)?.[1]
          if (port === undefined) return
          clearTimeout(timer)
          // anvil logs every call, and would block on a full pipe.
          anvil.stdout.off("data", read).resume()
          resume(Effect.succeed({ port: Number(port), banner }))
        }
        anvil.stdout.setEncoding("utf8").on("data", read)
        anvil.stderr.setEncoding("utf8").on("data", (text: string) => {
          if (complaint.length < 2000) complaint += text
        })
        anvil.on("error", (error) => fail(error.message))
        anvil.once("close", (code, signal) => fail(complaint.trim() || `it exited with ${code ?? signal}`))
        return Effect.sync(() => clearTimeout(timer))
      })
  )
