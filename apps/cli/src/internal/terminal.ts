import { inspect, stripVTControlCharacters } from "node:util"
import { Cause, ConfigError, Console, type Effect, type Layer, Logger, Predicate } from "effect"

export const count = (amount: number, noun: string): string => `${amount} ${noun}${amount === 1 ? "" : "s"}`

/** Text from a file, a script or a chain may not drive the terminal. */
export const printable = (text: string): string => stripVTControlCharacters(text).replace(/(?!\n)\p{Cc}/gu, " ")

export const hasColor = (stream: NodeJS.WriteStream): boolean => stream.isTTY === true && stream.hasColors()

/** One line of JSON, with each bigint as decimal text. */
export const toJson = (value: unknown): string =>
  JSON.stringify(value, (_, member) => (typeof member === "bigint" ? String(member) : member))

/** Columns that line up, under a heading. */
export const table = (rows: ReadonlyArray<ReadonlyArray<string>>): string => {
  const widths = rows[0]!.map((_, column) => rows.reduce((widest, row) => Math.max(widest, row[column]!.length), 0))
  const line = (row: ReadonlyArray<string>) => row.map((cell, column) => cell.padEnd(widths[column]!)).join("  ")
  return printable(rows.map((row) => line(row).trimEnd()).join("\n"))
}

/** Standard output is for the report, which a program may be reading. */
export const logToStderr: Layer.Layer<never> = Logger.replace(
  Logger.defaultLogger,
  Logger.withConsoleError(Logger.logfmtLogger)
)

const mostLines = 24

const problemAt = (_: void, path: ReadonlyArray<string>, message: string): Array<string> => [
  path.length === 0 ? message : `${path.join("_")}: ${message}`
]

/** Effect's own text is a nest of brackets. */
const configProblems = (error: ConfigError.ConfigError): Array<string> =>
  ConfigError.reduceWithContext(error, undefined, {
    andCase: (_, left, right) => [...left, ...right],
    orCase: (_, left, right) => [...left, ...right],
    missingDataCase: (_, path, message) => [path.length === 0 ? message : `${path.join("_")} is not set.`],
    invalidDataCase: problemAt,
    sourceUnavailableCase: problemAt,
    unsupportedCase: problemAt
  })

const messageOf = (error: unknown): string => {
  if (ConfigError.isConfigError(error)) return configProblems(error).join("\n")
  if (Predicate.hasProperty(error, "message") && error.message) return String(error.message)
  if (Predicate.hasProperty(error, "_tag")) return String(error._tag)
  return Predicate.isObject(error) && !(error instanceof Error) ? inspect(error) : String(error)
}

/** A few lines on stderr, or one of JSON on stdout. */
export const reportFailure = (
  cause: Cause.Cause<unknown>,
  json: boolean,
  secrets: ReadonlyArray<string> = []
): Effect.Effect<void> => {
  const error = Cause.squash(cause)
  const struck = secrets.reduce((text, secret) => text.replaceAll(secret, "<redacted>"), messageOf(error))
  const message = printable(struck).split("\n").slice(0, mostLines).join("\n")
  const type = Predicate.hasProperty(error, "_tag") ? String(error._tag) : "Error"
  return json ? Console.log(toJson({ event: "error", error: { type, message } })) : Console.error(`error: ${message}`)
}
