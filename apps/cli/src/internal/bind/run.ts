import { Console, Effect, Schedule, Stream } from "effect"
import { CliError } from "../CliError.js"
import { count, reportFailure } from "../terminal.js"
import { type Found, generate, shortName } from "./generate.js"
import { listInputs, readInputs } from "./inputs.js"
import type { BindOptions } from "./options.js"
import { apply, type Changes, compare } from "./output.js"

const listed = (names: ReadonlyArray<string>, most: number): string =>
  names.slice(0, most).join(", ") + (names.length > most ? ` and ${names.length - most} more` : "")

const select = (found: ReadonlyArray<Found>, { inputs, only }: BindOptions) => {
  const names = new Set(found.map(({ artifact }) => artifact.name))
  // A short name selects only where no contract has it as its whole name.
  const isCalled = (given: string, name: string): boolean => given === (names.has(given) ? name : shortName(name))
  const missing = only.find((given) => ![...names].some((name) => isCalled(given, name)))
  if (found.length > 0 && missing === undefined) {
    return Effect.succeed(
      found.filter(({ artifact }) => only.length === 0 || only.some((given) => isCalled(given, artifact.name)))
    )
  }
  const where = inputs.join(", ")
  if (found.length === 0)
    return new CliError({ message: `There is no contract in ${where}. Give a compiler's output.` })
  return new CliError({
    message: `There is no contract named ${missing} in ${where}. It has ${listed([...names].sort(), 30)}.`
  })
}

const stale = (out: string, { removed, written }: Changes): CliError =>
  new CliError({
    message: `The bindings in ${out} are stale: ${listed([...written, ...removed], 5)}.\nRun the command again without --check.`
  })

const contractFiles = (options: BindOptions) =>
  Effect.gen(function* () {
    const files = generate(yield* select(yield* Effect.flatMap(listInputs(options.inputs), readInputs), options))
    return { files, summary: count((files.size - 1) / 2, "contract") }
  })

const palletFiles = ({ inputs, pallets }: BindOptions) =>
  Effect.gen(function* () {
    const { generatePallets } = yield* Effect.promise(() => import("./pallets.js"))
    const files = yield* generatePallets(inputs[0], pallets)
    return { files, summary: count(files.size - 1, "pallet") }
  })

const once = (options: BindOptions): Effect.Effect<void, CliError> =>
  Effect.gen(function* () {
    const { check, json, out, pallets } = options
    const { files, summary } = yield* pallets.length > 0 ? palletFiles(options) : contractFiles(options)
    const changes = yield* compare(out, files)
    const { removed, written } = changes
    const isFresh = written.length + removed.length === 0
    if (check && !isFresh) return yield* stale(out, changes)
    yield* apply(out, files, changes)
    const outcome = isFresh ? "up to date" : `${count(written.length, "file")} written, ${removed.length} removed`
    yield* Console.log(json ? JSON.stringify({ event: "bound", out, ...changes }) : `${summary} in ${out}: ${outcome}`)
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

export const bind = (options: BindOptions): Effect.Effect<void, CliError> =>
  options.watch ? watch(options) : once(options)
