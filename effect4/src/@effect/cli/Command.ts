import * as NodeChildProcessSpawner from "@effect/platform-node-shared/NodeChildProcessSpawner"
import * as NodeStdio from "@effect/platform-node-shared/NodeStdio"
import * as Console from "effect/Console"
import * as CliError from "effect/cli/CliError"
import * as CliOutput from "effect/cli/CliOutput"
import * as Command from "effect/cli/Command"
import * as CommandSpec from "effect/cli/CommandSpec"
import * as Effect from "effect/Effect"
import type { FileSystem } from "effect/FileSystem"
import * as Option from "effect/Option"
import type { Path } from "effect/Path"
import type { Terminal } from "effect/Terminal"
import type { HelpDoc } from "./HelpDoc.js"
import { invalidValue, type ValidationError } from "./ValidationError.js"

export { make, provide, withDescription, withSubcommands } from "effect/cli/Command"

export const getSubcommands = (self: Command.Command.Any): Iterable<readonly [string, CommandSpec.Spec]> =>
  self.subcommands
    .flatMap(({ commands }) => commands)
    .map((command) => [command.name, Option.getOrThrow(CommandSpec.resolve(command, [command.name], { builtIns: [] }))])

/** Effect 4 would answer wrong arguments with the whole help on stdout, where a program may expect JSON. */
const presenter = (footer: HelpDoc): CliOutput.Presenter => ({
  present: (event) => {
    switch (event._tag) {
      case "Help":
        return Effect.andThen(CliOutput.defaultPresenter.present(event), Console.log(`\n${footer}`))
      case "Version":
        return Console.log(event.version)
      case "InvalidInvocation":
        return Effect.void
    }
  }
})

/** Effect 4 fails also after the help of a command that has no handler, with no error to tell of. */
const toValidationError = (error: CliError.CliError): Effect.Effect<void, ValidationError> => {
  const first = error._tag === "ShowHelp" ? error.errors[0] : error
  return first === undefined ? Effect.void : Effect.fail(invalidValue(first.message))
}

/** Takes all of `process.argv`. */
export const run =
  <Name extends string, Input, ContextInput, E, R>(
    self: Command.Command<Name, Input, ContextInput, E, R>,
    { footer, version }: { readonly version: string; readonly footer: HelpDoc }
  ) =>
  (argv: ReadonlyArray<string>): Effect.Effect<void, E | ValidationError, R | FileSystem | Path | Terminal> =>
    Command.runWith(self, { version })(argv.slice(2)).pipe(
      Effect.catch(
        (error): Effect.Effect<void, E | ValidationError> =>
          CliError.isCliError(error) ? toValidationError(error) : Effect.fail(error)
      ),
      Effect.provideService(CliOutput.Presenter, presenter(footer)),
      Effect.provide([NodeChildProcessSpawner.layer, NodeStdio.layer])
    )
