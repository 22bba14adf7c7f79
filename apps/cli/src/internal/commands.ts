import * as Args from "@effect/cli/Args"
import * as Command from "@effect/cli/Command"
import * as CommandDescriptor from "@effect/cli/CommandDescriptor"
import * as HelpDoc from "@effect/cli/HelpDoc"
import * as Options from "@effect/cli/Options"
import * as Usage from "@effect/cli/Usage"
import * as ValidationError from "@effect/cli/ValidationError"
import { Effect, Option, Redacted } from "effect"
import { conflictIn } from "./bind/options.js"

// Each command loads its own code, so that `--help` and completions load none.

const flag = (name: string, description: string) => Options.withDescription(Options.boolean(name), description)

const text = (name: string, placeholder: string, description: string) =>
  Options.text(name).pipe(Options.withPseudoName(placeholder), Options.withDescription(description))

const json = flag("json", "Print JSON, one value a line.")

const bind = Command.make(
  "bind",
  {
    inputs: Args.path({ name: "path" }).pipe(
      Args.withDescription(
        "ABI or artifact files, or folders of them. With --pallet: a file of runtime metadata, or a node's URL, by default POLKADOT_RPC_URL."
      ),
      Args.repeated
    ),
    out: text("out", "DIR", "The folder for the modules.").pipe(Options.withAlias("o")),
    only: Options.repeated(text("only", "NAME", "Bind only the contracts of these names.")),
    pallets: Options.repeated(text("pallet", "NAME", "Bind these pallets of a Polkadot runtime.")),
    check: flag("check", "Write nothing, and fail if the modules are stale."),
    watch: flag("watch", "Keep the modules fresh until interrupted."),
    json
  },
  (options) =>
    Effect.gen(function* () {
      const conflict = conflictIn(options)
      if (conflict !== undefined) return yield* Effect.fail(ValidationError.invalidValue(HelpDoc.p(conflict)))
      const { bind } = yield* Effect.promise(() => import("./bind/run.js"))
      yield* bind(options)
    })
).pipe(Command.withDescription("Write a typed module for each contract, or for each pallet."))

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
    keep: Options.repeated(text("keep", "NAME", "Accept this recorded contract, although its artifact has changed.")),
    dryRun: flag("dry-run", "Run on a fork and print the plan. Nothing is sent or recorded."),
    from: Options.optional(text("from", "ADDRESS", "With --dry-run: plan for this account, without its key.")),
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

const verify = Command.make(
  "verify",
  {
    ...target,
    only: Options.repeated(text("only", "NAME", "Verify only the records of these names.")),
    service: Options.choice("service", ["etherscan", "sourcify"] as const).pipe(
      Options.withDescription("Use only this one. Default: Sourcify, and Etherscan if ETHERSCAN_API_KEY is set."),
      Options.optional
    ),
    buildInfo: Options.repeated(text("build-info", "PATH", "Build info. Default: Foundry's folder and Hardhat's.")),
    allSources: flag("all-sources", "Publish all sources of a build, and not only those that a contract imports."),
    etherscanUrl: Options.optional(text("etherscan-url", "URL", "Default: https://api.etherscan.io/v2/api.")),
    sourcifyUrl: Options.optional(text("sourcify-url", "URL", "Default: https://sourcify.dev/server.")),
    timeout: Options.integer("timeout").pipe(
      Options.withPseudoName("SECONDS"),
      Options.withDescription("How long to wait for each result. Default: 300."),
      Options.withDefault(300)
    ),
    json
  },
  (options) =>
    Effect.flatMap(
      Effect.promise(() => import("./verify/run.js")),
      ({ verify }) => verify(options)
    )
).pipe(Command.withDescription("Publish the recorded contracts' sources on Etherscan and Sourcify."))

const importCommand = Command.make(
  "import",
  {
    source: Args.path({ name: "path" }).pipe(
      Args.withDescription("Foundry's broadcasts, or the deployments of hardhat-deploy or Ignition.")
    ),
    ...target,
    rename: Options.repeated(text("rename", "OLD=NEW", "Record a contract under another name than the tool's.")),
    json
  },
  (options) =>
    Effect.flatMap(
      Effect.promise(() => import("./import/run.js")),
      ({ importRecords }) => importRecords(options)
    )
).pipe(Command.withDescription("Record the contracts that another tool has deployed."))

const exportCommand = Command.make(
  "export",
  {
    out: text("out", "FILE", "The TypeScript module to write.").pipe(Options.withAlias("o")),
    directory: target.directory,
    check: flag("check", "Write nothing, and fail if the module is stale."),
    json
  },
  (options) =>
    Effect.flatMap(
      Effect.promise(() => import("./deploy/export.js")),
      ({ exportAddresses }) => exportAddresses(options)
    )
).pipe(Command.withDescription("Write the recorded addresses of all chains as a typed module."))

const doctor = Command.make("doctor", { rpcUrl: target.rpcUrl, json }, (options) =>
  Effect.flatMap(
    Effect.promise(() => import("./doctor/run.js")),
    ({ doctor }) => doctor(options)
  )
).pipe(Command.withDescription("Tell what an endpoint can do, and what it costs. It only reads."))

const gwei = (name: string, what: string) => Options.optional(text(name, "GWEI", `For speed-up: ${what}.`))

const sends = Command.make(
  "sends",
  {
    action: Args.choice(
      (["list", "explain", "speed-up", "cancel", "release"] as const).map(
        (name) => [name, name] as [string, typeof name]
      ),
      { name: "action" }
    ),
    key: Args.optional(Args.withDescription(Args.text({ name: "key" }), "The once key of a send.")),
    journal: text("journal", "PATH", "A Journal's path, or its database's URL. Default: DATABASE_URL.").pipe(
      Options.map(Redacted.make),
      Options.optional
    ),
    rpcUrl: target.rpcUrl,
    from: Options.optional(text("from", "ADDRESS", "For list: only the sends of this account.")),
    status: Options.choiceWithValue("status", [
      ["pending", "Pending"],
      ["mined", "Mined"],
      ["reverted", "Reverted"],
      ["replaced", "Replaced"]
    ] as const).pipe(Options.withDescription("For list: only the sends in this state."), Options.optional),
    fees: {
      maxFeePerGas: gwei("max-fee", "the most to pay per gas"),
      maxPriorityFeePerGas: gwei("priority-fee", "the tip"),
      gasPrice: gwei("gas-price", "one price, for a chain without EIP-1559"),
      feeCap: gwei("fee-cap", "the most that its fees may be raised to from now on")
    },
    yes: flag("yes", "Do not ask before spending on a chain that is not local.").pipe(Options.withAlias("y")),
    json
  },
  (options) =>
    Effect.flatMap(
      Effect.promise(() => import("./sends/run.js")),
      ({ sends }) => sends(options)
    )
).pipe(Command.withDescription("List, explain, speed up, cancel or release the sends of a Journal."))

export const command = Command.withSubcommands(Command.make("effect-web3"), [
  bind,
  deploy,
  status,
  verify,
  importCommand,
  exportCommand,
  doctor,
  sends
])

const builtIns = ["-h", "--help", "--version", "--wizard", "--completions", "--log-level"]

/** The options of a subcommand, if there is one of this name. */
export const optionsOf = (name: string): ReadonlyArray<string> | undefined =>
  Option.fromNullable(new Map(Command.getSubcommands(command)).get(name)).pipe(
    Option.map((subcommand) => HelpDoc.toAnsiText(Usage.getHelp(CommandDescriptor.getUsage(subcommand)))),
    Option.map((usage) => [...(usage.match(/-[\w-]+/g) ?? []), ...builtIns]),
    Option.getOrUndefined
  )

export const examples: ReadonlyArray<string> = [
  "bind out/ --out src/contracts",
  "bind artifacts/ abi/Usdc.json --out src/contracts --only Vault --only Usdc --check",
  "bind metadata.scale --pallet System --pallet Balances --out src/chain",
  "deploy deploy.ts --rpc-url http://localhost:8545",
  "deploy deploy.ts --dry-run",
  "deploy deploy.ts --redo Vault --yes",
  "deploy deploy.ts --dry-run --from 0xf39Fd6e51aad88F6F4ce6aB8827279cffFb92266",
  "status --json",
  "verify --only Vault",
  "import broadcast/ --rename ERC1967Proxy=Vault",
  "export --out src/addresses.ts",
  "sends list --journal sends.log --status pending",
  "sends speed-up payout:42 --fee-cap 200",
  "doctor --rpc-url http://localhost:8545",
  "--completions zsh"
]
