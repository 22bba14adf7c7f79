import * as Args from "@effect/cli/Args"
import * as Command from "@effect/cli/Command"
import * as CommandDescriptor from "@effect/cli/CommandDescriptor"
import * as HelpDoc from "@effect/cli/HelpDoc"
import * as Options from "@effect/cli/Options"
import * as Usage from "@effect/cli/Usage"
import { Effect, HashMap, Option, Redacted } from "effect"

// Each command loads its own code, so that `--help` and completions load none.

const flag = (name: string, description: string) => Options.withDescription(Options.boolean(name), description)

const text = (name: string, placeholder: string, description: string) =>
  Options.text(name).pipe(Options.withPseudoName(placeholder), Options.withDescription(description))

const json = flag("json", "Print JSON, one value a line.")

const bind = Command.make(
  "bind",
  {
    inputs: Args.path({ name: "path" }).pipe(
      Args.withDescription("ABI or artifact files, or folders of them."),
      Args.atLeast(1)
    ),
    out: text("out", "DIR", "The folder for the modules.").pipe(Options.withAlias("o")),
    only: Options.repeated(text("only", "NAME", "Bind only the contracts of these names.")),
    check: flag("check", "Write nothing, and fail if the modules are stale."),
    watch: flag("watch", "Keep the modules fresh until interrupted."),
    json
  },
  (options) =>
    Effect.flatMap(
      Effect.promise(() => import("./bind/run.js")),
      ({ bind }) => bind(options)
    )
).pipe(Command.withDescription("Write a typed module for each contract."))

const target = {
  rpcUrl: text("rpc-url", "URL", "The node. Default: ETH_RPC_URL, or else http://localhost:8545.").pipe(
    Options.map(Redacted.make),
    Options.optional
  ),
  directory: text("directory", "DIR", "The folder of the records. Default: deployments.").pipe(
    Options.withDefault("deployments")
  )
}

const deploy = Command.make(
  "deploy",
  {
    script: Args.path({ name: "script" }).pipe(
      Args.withDescription(
        "A TypeScript file whose default export is an Effect. Its account comes from ETH_PRIVATE_KEY, or ETH_MNEMONIC, or ETH_KEYSTORE and ETH_PASSWORD."
      )
    ),
    ...target,
    redo: Options.repeated(text("redo", "NAME", "Do this contract or step again.")),
    dryRun: flag("dry-run", "Run on a fork and print the plan. Nothing is sent or recorded."),
    yes: flag("yes", "Do not ask before sending on a chain that is not local.").pipe(Options.withAlias("y")),
    json
  },
  (options) =>
    Effect.flatMap(
      Effect.promise(() => import("./deploy/run.js")),
      ({ deploy }) => deploy(options)
    )
).pipe(Command.withDescription("Do what a script has not done yet."))

const status = Command.make("status", { ...target, json }, (options) =>
  Effect.flatMap(
    Effect.promise(() => import("./deploy/status.js")),
    ({ status }) => status(options)
  )
).pipe(Command.withDescription("Compare the records with the chain."))

const doctor = Command.make("doctor", { rpcUrl: target.rpcUrl, json }, (options) =>
  Effect.flatMap(
    Effect.promise(() => import("./doctor/run.js")),
    ({ doctor }) => doctor(options)
  )
).pipe(Command.withDescription("Tell what an endpoint can do, and what it costs. It only reads."))

export const command = Command.withSubcommands(Command.make("effect-web3"), [bind, deploy, status, doctor])

const builtIns = ["-h", "--help", "--version", "--wizard", "--completions", "--log-level"]

/** The options of a subcommand, if there is one of this name. */
export const optionsOf = (name: string): ReadonlyArray<string> | undefined =>
  HashMap.get(Command.getSubcommands(command), name).pipe(
    Option.map((subcommand) => HelpDoc.toAnsiText(Usage.getHelp(CommandDescriptor.getUsage(subcommand)))),
    Option.map((usage) => [...(usage.match(/-[\w-]+/g) ?? []), ...builtIns]),
    Option.getOrUndefined
  )

export const examples: ReadonlyArray<string> = [
  "bind out/ --out src/contracts",
  "bind artifacts/ abi/Usdc.json --out src/contracts --only Vault --only Usdc --check",
  "deploy deploy.ts --rpc-url http://localhost:8545",
  "deploy deploy.ts --dry-run",
  "deploy deploy.ts --redo Vault --yes",
  "status --json",
  "doctor --rpc-url http://localhost:8545",
  "--completions zsh"
]
