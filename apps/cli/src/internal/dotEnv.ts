import { statSync } from "node:fs"
import { parseEnv } from "node:util"
import { Effect } from "effect"
import type { CliError } from "./CliError.js"
import { onDisk, readText } from "./files.js"

const accountNames = ["ETH_PRIVATE_KEY", "ETH_MNEMONIC", "ETH_KEYSTORE"]

/** Sets the variables of `./.env` that are not set. An account that is set already is never displaced by the file's. */
export const loadDotEnv: Effect.Effect<void, CliError> = Effect.map(
  // Python's virtual environments are often a folder of this name.
  onDisk(async () => (statSync(".env", { throwIfNoEntry: false })?.isFile() ? readText(".env") : "")),
  (text) => {
    const hasAccount = accountNames.some((name) => process.env[name]?.trim())
    for (const [name, value] of Object.entries(parseEnv(text.replace(/\r\n?/g, "\n")))) {
      if (!(hasAccount && accountNames.includes(name))) process.env[name] ??= value
    }
  }
)
