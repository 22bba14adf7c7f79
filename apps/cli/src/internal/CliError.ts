import { Data } from "effect"

/** A failure of the command itself, worded for the terminal. */
export class CliError extends Data.TaggedError("CliError")<{
  readonly message: string
  /** The arguments make no sense together. */
  readonly isMisuse?: boolean
}> {}
