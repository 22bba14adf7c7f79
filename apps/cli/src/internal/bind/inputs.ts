import { readdir, realpath, stat } from "node:fs/promises"
import { join } from "node:path"
import { Artifact } from "@effect-web3/contract"
import { Effect } from "effect"
import { CliError } from "../CliError.js"
import { onDisk } from "../files.js"
import type { Found } from "./generate.js"

export interface Input {
  readonly file: string
  /** Whether the user named it, rather than a folder that has it. */
  readonly isNamed: boolean
  /** Changes when the file does, or the `.bin` that goes with it. */
  readonly stamp: string
}

const passedOver = /^(\..*|build-info|node_modules|solcInputs|.*\.dbg\.json)$/i

const walk = async (path: string, isNamed: boolean, seen: Set<string>, inputs: Array<Input>): Promise<void> => {
  const stats = await stat(path).catch((error: NodeJS.ErrnoException) => {
    if (error.code !== "ENOENT") throw error
    if (isNamed) throw new Error(`${path}: There is no such file or folder. Compile the contracts first.`)
  })
  if (stats?.isDirectory()) {
    const real = await realpath(path)
    if (seen.has(real)) return
    seen.add(real)
    const names = (await readdir(path)).filter((name) => !passedOver.test(name)).sort()
    for (const name of names) await walk(join(path, name), false, seen, inputs)
  } else if (stats && (isNamed || /\.(json|abi)$/i.test(path))) {
    const code = path.endsWith(".abi") ? await stat(path.replace(/abi$/, "bin")).catch(() => undefined) : undefined
    inputs.push({ file: path, isNamed, stamp: [stats.mtimeMs, stats.size, code?.mtimeMs, code?.size].join() })
  }
}

export const listInputs = (paths: ReadonlyArray<string>): Effect.Effect<ReadonlyArray<Input>, CliError> =>
  onDisk(async () => {
    const inputs: Array<Input> = []
    const seen = new Set<string>()
    for (const path of paths) await walk(path, true, seen, inputs)
    return inputs
  })

const mostReported = 10

/** The contracts in these files. If any file is bad, each bad one is named. */
export const readInputs = (inputs: ReadonlyArray<Input>): Effect.Effect<ReadonlyArray<Found>, CliError> =>
  Effect.validateAll(
    inputs,
    ({ file, isNamed }) =>
      Artifact.read(file).pipe(
        Effect.map((artifacts) => artifacts.map((artifact) => ({ artifact, file }))),
        Effect.catchIf(
          (error) => error.reason === "NoContracts" && !isNamed,
          () => Effect.succeed([])
        )
      ),
    { concurrency: 8 }
  ).pipe(
    Effect.mapBoth({
      onSuccess: (found) => found.flat(),
      onFailure: (errors) => {
        const lines = errors.slice(0, mostReported).map((error) => error.message)
        if (errors.length > mostReported) lines.push(`${errors.length - mostReported} more files are bad.`)
        if (errors.some(({ file }) => /\.(sol|vy)$/i.test(file ?? "")))
          lines.push("Compile the sources, and bind the compiler's output.")
        return new CliError({ message: [...lines, "Nothing was written."].join("\n") })
      }
    })
  )
