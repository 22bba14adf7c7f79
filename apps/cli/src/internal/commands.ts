import * as Args from "@effect/cli/Args"
import * as Command from "@effect/cli/Command"
import * as Options from "@effect/cli/Options"
import { Effect } from "effect"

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

export const command = Command.withSubcommands(Command.make("effect-web3"), [bind])

export const examples: ReadonlyArray<string> = [
  "bind out/ --out src/contracts",
  "bind artifacts/ abi/Usdc.json --out src/contracts --only Vault --only Usdc --check",
  "--completions zsh"
]
