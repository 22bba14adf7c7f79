import * as Prompt from "@effect/cli/Prompt"
import type { Terminal } from "@effect/platform/Terminal"
import { Effect } from "effect"
import { CliError } from "./CliError.js"

/** Asks before money is spent. Where nobody can be asked, it fails with `instead`. */
export const confirm = (question: string, instead: string, json: boolean): Effect.Effect<void, CliError, Terminal> => {
  if (json || !process.stdin.isTTY || !process.stdout.isTTY) return Effect.fail(new CliError({ message: instead }))
  return Prompt.confirm({ message: question }).pipe(
    Effect.orElseSucceed(() => false),
    Effect.flatMap((isSure) =>
      isSure ? Effect.void : Effect.fail(new CliError({ message: "Cancelled. Nothing was sent." }))
    )
  )
}
