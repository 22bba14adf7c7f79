import { stripVTControlCharacters } from "node:util"
import * as CliConfig from "@effect/cli/CliConfig"
import * as Command from "@effect/cli/Command"
import * as HelpDoc from "@effect/cli/HelpDoc"
import * as ValidationError from "@effect/cli/ValidationError"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import * as NodePath from "@effect/platform-node/NodePath"
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import * as NodeTerminal from "@effect/platform-node/NodeTerminal"
import { Cause, Console, Effect, Exit, Layer } from "effect"
import { CliError } from "./CliError.js"
import { command, examples } from "./commands.js"
import { installation } from "./installation.js"
import { hasColor, reportFailure } from "./terminal.js"

const name = "effect-web3"

const environment = Layer.mergeAll(
  NodeFileSystem.layer,
  NodePath.layer,
  NodeTerminal.layer,
  CliConfig.layer({ showBuiltIns: false, showTypes: false })
)

const filler =
  /^ +(A user-defined piece of text|A true or false value|A file or directory|This setting is optional)\.\n\n/gm

/** @effect/cli colours its help even in a pipe, and prints a usage error itself, which `--json` must not. */
const forParser = (base: Console.Console): Console.Console => ({
  ...base,
  log: (text: string) =>
    base.log((hasColor(process.stdout) ? text : stripVTControlCharacters(text)).replace(filler, "")),
  error: () => Effect.void
})

const footer = (topic: string | undefined): HelpDoc.HelpDoc => {
  const own = examples.filter((line) => line.startsWith(`${topic} `))
  const lines = (own.length > 0 ? own : examples).map((line) => `$ ${name} ${line}`)
  return HelpDoc.sequence(HelpDoc.h1("EXAMPLES"), HelpDoc.p(lines.join("\n")))
}

const usageError = (error: ValidationError.ValidationError): CliError =>
  new CliError({ message: `${HelpDoc.toAnsiText(error.error).trim()}\nSee \`${name} --help\`.` })

const keyInFlag = new CliError({
  message:
    "Keys are not taken from flags, which other users of a machine can see.\n" +
    "Set ETH_PRIVATE_KEY, or ETH_MNEMONIC, or ETH_KEYSTORE and ETH_PASSWORD."
})

/** An argument in the wrong place is quoted in the error, and may be a key or a URL with one. */
const secretsIn = (arg: string): ReadonlyArray<string> =>
  arg.match(/(?<=:\/\/)(?=.*(?:@|[/?].)).+|\b(?:0x)?[0-9a-f]{64}\b/gi) ?? []

/** Runs the command and gives its exit code: 1 after a failure, and 2 if the arguments made no sense. */
export const main = (args: ReadonlyArray<string>): Effect.Effect<number> =>
  Console.consoleWith((console) => {
    const fail = (code: number, cause: Cause.Cause<unknown>) =>
      Effect.as(reportFailure(cause, args.includes("--json"), args.flatMap(secretsIn)), code)
    if (args.some((arg) => /^--(private-?key|key|mnemonic|password)(=|$)/i.test(arg)))
      return fail(2, Cause.fail(keyInFlag))
    const app = { name, executable: name, version: installation().version, footer: footer(args[0]) }
    const run = Command.run(Command.transformHandler(command, Effect.withConsole(console)), app)
    return run(["node", name, ...(args.length > 0 ? args : ["--help"])]).pipe(
      Effect.withConsole(forParser(console)),
      Effect.provide(environment),
      Effect.as(0),
      Effect.catchIf(ValidationError.isValidationError, (error) => fail(2, Cause.fail(usageError(error)))),
      Effect.catchAllCause((cause) => fail(1, cause))
    )
  })

/** `main` as the whole of this process. */
export const runMain = (args: ReadonlyArray<string>): void =>
  NodeRuntime.runMain(main(args), {
    disableErrorReporting: true,
    disablePrettyLogger: true,
    // A script may have left a pool or a timer open.
    teardown: (exit) => {
      const code = Exit.isSuccess(exit) ? Number(exit.value) : 130
      process.stdout.write("", () => process.stderr.write("", () => process.exit(code)))
    }
  })
