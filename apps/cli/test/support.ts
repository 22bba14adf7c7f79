import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { fileURLToPath } from "node:url"
import { ConfigProvider, Console, Effect } from "effect"
import { main } from "../src/internal/main.js"

export const root = fileURLToPath(new URL("../../../", import.meta.url))

/** A folder with these files. It is inside the checkout, so that it finds the dependencies. */
export const project = (files: Record<string, unknown>, parent = join(root, ".cache")) =>
  Effect.acquireRelease(
    Effect.sync(() => {
      mkdirSync(parent, { recursive: true })
      const folder = mkdtempSync(join(parent, "cli-"))
      const at = (path = "") => join(folder, path)
      const write = (path: string, content: unknown) => {
        mkdirSync(dirname(at(path)), { recursive: true })
        writeFileSync(at(path), typeof content === "string" ? content : JSON.stringify(content))
      }
      for (const [path, content] of Object.entries(files)) write(path, content)
      return { at, write }
    }),
    ({ at }) => Effect.sync(() => rmSync(at(), { recursive: true }))
  )

/** Runs the command in this process. */
export const run = (args: ReadonlyArray<string>, env: Record<string, string> = {}, out: Array<string> = []) =>
  Console.consoleWith((console) => {
    const err: Array<string> = []
    const into = (lines: Array<string>) => (line: string) => Effect.sync(() => void lines.push(line))
    return main(args).pipe(
      Effect.withConsole({ ...console, log: into(out), error: into(err) }),
      Effect.withConfigProvider(ConfigProvider.fromMap(new Map(Object.entries(env)))),
      Effect.map((code) => ({ code, out: out.join("\n"), err: err.join("\n") }))
    )
  })

export const until = (condition: () => boolean) =>
  Effect.repeat(Effect.sleep("10 millis"), { until: condition }).pipe(Effect.timeout("50 seconds"))
