import { Console, Effect, Schedule, Stream } from "effect"
import { CliError } from "../CliError.js"
import { count, reportFailure } from "../terminal.js"
import { type Found, generate } from "./generate.js"
import { listInputs, readInputs } from "./inputs.js"
import { apply, type Changes, compare } from "./output.js"

export interface BindOptions {
  readonly inputs: ReadonlyArray<string>
  readonly out: string
  readonly only: ReadonlyArray<string>
  readonly check: boolean
  readonly watch: boolean
  readonly json: boolean
}

const select = (found: ReadonlyArray<Found>, { inputs, only }: BindOptions) => {
  const names = new Set(found.map(({ artifact }) => artifact.name))
  const missing = only.find((name) => !names.has(name))
  if (found.length > 0 && missing === undefined) {
    return Effect.succeed(found.filter(({ artifact }) => only.length === 0 || only.includes(artifact.name)))
  }
  return new CliError({ message: `There is no contract${missing ? ` named ${missing}` : ""} in ${inputs.join(", ")}.` })
}

const stale = (out: string, { removed, written }: Changes): CliError => {
  const names = [...written, ...removed]
  const listed = names.slice(0, 5).join(", ") + (names.length > 5 ? ` and ${names.length - 5} more` : "")
  return new CliError({
    message: `The bindings in ${out} are stale: ${listed}.\nRun the command again without --check.`
  })
}

const once = (options: BindOptions): Effect.Effect<void, CliError> =>
  Effect.gen(function* () {
    const { check, inputs, json, out } = options
    const files = generate(yield* select(yield* Effect.flatMap(listInputs(inputs), readInputs), options))
    const changes = yield* compare(out, files)
    const { removed, written } = changes
    const isFresh = written.length + removed.length === 0
    if (check && !isFresh) return yield* stale(out, changes)
    yield* apply(out, files, changes)
    const outcome = isFresh ? "up to date" : `${count(written.length, "file")} written, ${removed.length} removed`
    yield* Console.log(
      json ? JSON.stringify({ out, ...changes }) : `${count(files.size - 1, "contract")} in ${out}: ${outcome}`
    )
  })

// Compilers delete and recreate their output folder, which ends a file system watcher. Looking again does not mind.
const watch = (options: BindOptions): Effect.Effect<void> =>
  Stream.repeatEffectWithSchedule(
    Effect.match(listInputs(options.inputs), { onFailure: String, onSuccess: JSON.stringify }),
    Schedule.spaced("250 millis")
  ).pipe(
    // A compiler that is still writing shows as two looks that differ.
    Stream.zipWithPrevious,
    Stream.filter(([before, now]) => before._tag === "Some" && before.value === now),
    Stream.map(([, now]) => now),
    Stream.changes,
    Stream.runForEach(() => Effect.catchAllCause(once(options), (cause) => reportFailure(cause, options.json)))
  )

export const bind = (options: BindOptions): Effect.Effect<void, CliError> => {
  if (options.check && options.watch) return new CliError({ message: "Give either --check or --watch, not both." })
  return options.watch ? watch(options) : once(options)
}
