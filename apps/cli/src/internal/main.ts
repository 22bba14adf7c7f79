import { stripVTControlCharacters } from "node:util"
import * as CliConfig from "@effect/cli/CliConfig"
import * as Command from "@effect/cli/Command"
import * as HelpDoc from "@effect/cli/HelpDoc"
import * as ValidationError from "@effect/cli/ValidationError"
import * as NodeFileSystem from "@effect/platform-node/NodeFileSystem"
import * as NodePath from "@effect/platform-node/NodePath"
import * as NodeRuntime from "@effect/platform-node/NodeRuntime"
import * as NodeTerminal from "@effect/platform-node/NodeTerminal"
import { Cause, Console, Effect, Exit, Layer, Predicate } from "effect"
import { CliError } from "./CliError.js"
import { command, examples, optionsOf } from "./commands.js"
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

// The bash script of @effect/cli spells a name with a hyphen in two ways, and so never finds the subcommand.
const mendCompletions = (text: string): string => text.replaceAll("effect__web3,", `${name},`)

// The list of commands has each one's options, and is padded to the longest, so that it is 350 columns wide.
const mendCommandList = (text: string): string =>
  text.replace(
    /^ {2}- (\S+) .* {2}(\S.*)$/gm,
    (_, command: string, description: string) => `  ${command.padEnd(8)}${description}`
  )

/** @effect/cli colours its help even in a pipe, and prints a usage error itself, which `--json` must not. */
const forParser = (base: Console.Console): Console.Console => ({
  ...base,
  log: (text: string) =>
    base.log(
      mendCommandList(mendCompletions(hasColor(process.stdout) ? text : stripVTControlCharacters(text))).replace(
        filler,
        ""
      )
    ),
  error: () => Effect.void
})

const footer = (topic: string | undefined): HelpDoc.HelpDoc => {
  const own = examples.filter((line) => line.startsWith(`${topic} `))
  const lines = (own.length > 0 ? own : ["bind --help", ...examples]).map((line) => `$ ${name} ${line}`)
  return HelpDoc.sequence(HelpDoc.h1("EXAMPLES"), HelpDoc.p(lines.join("\n")))
}

const usageError = (problem: string): CliError => new CliError({ message: `${problem}\nSee \`${name} --help\`.` })

/** What the parser lets through: it takes a misspelt option for a path, and then blames the real path if anything. */
const misuseIn = ([subcommand = "", ...args]: ReadonlyArray<string>): string | undefined => {
  const known = optionsOf(subcommand)
  const given = args.filter((arg) => /^--?[a-z]/i.test(arg)).map((arg) => arg.split("=")[0]!)
  const unknown = known && given.find((option) => !known.includes(option.toLowerCase()))
  if (unknown) return `There is no option ${unknown}.`
  if (subcommand === "deploy" && given.includes("--from") && !given.includes("--dry-run")) {
    return "--from is only for --dry-run."
  }
  return given.includes("--check") && given.includes("--watch")
    ? "Give either --check or --watch, not both."
    : undefined
}

const keyInFlag = new CliError({
  message:
    "Keys are not taken from flags, which other users of a machine can see.\n" +
    "Set ETH_PRIVATE_KEY, or ETH_MNEMONIC, or ETH_KEYSTORE and ETH_PASSWORD."
})

/** An argument in the wrong place is quoted in the error, and may be a key or a URL with one. */
const secretsIn = (arg: string): ReadonlyArray<string> =>
  arg.match(/(?<=:\/\/)(?=.*(?:@|[/?].)).+|\b(?:0x)?[0-9a-f]{64}\b/gi) ?? []

const exitCodeOf = (cause: Cause.Cause<unknown>): number => {
  const error = Cause.squash(cause)
  if (error instanceof CliError && error.isMisuse) return 2
  return Predicate.hasProperty(error, "reason") && error.reason === "AwaitingSafe" ? 3 : 1
}

/** Runs the command and gives its exit code: 1 after a failure, 2 for senseless arguments, 3 while a Safe must act. */
export const main = (args: ReadonlyArray<string>): Effect.Effect<number> =>
  Console.consoleWith((console) => {
    const fail = (code: number, cause: Cause.Cause<unknown>) =>
      Effect.as(reportFailure(cause, args.includes("--json"), args.flatMap(secretsIn)), code)
    if (args.some((arg) => /^--(private-?key|key|mnemonic|password)(=|$)/i.test(arg)))
      return fail(2, Cause.fail(keyInFlag))
    const misuse = misuseIn(args)
    if (misuse !== undefined) return fail(2, Cause.fail(usageError(misuse)))
    const app = { name, executable: name, version: installation().version, footer: footer(args[0]) }
    const run = Command.run(Command.provide(command, Console.setConsole(console)), app)
    return run(["node", name, ...(args.length > 0 ? args : ["--help"])]).pipe(
      Effect.withConsole(forParser(console)),
      Effect.provide(environment),
      Effect.as(0),
      Effect.catchIf(ValidationError.isValidationError, (error) =>
        fail(2, Cause.fail(usageError(HelpDoc.toAnsiText(error.error).trim())))
      ),
      Effect.catchAllCause((cause) => fail(exitCodeOf(cause), cause))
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
