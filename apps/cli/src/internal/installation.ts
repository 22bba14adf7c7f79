import { existsSync, readFileSync, realpathSync } from "node:fs"
import { createRequire } from "node:module"
import { dirname, join } from "node:path"
import { fileURLToPath, pathToFileURL } from "node:url"

export interface Installation {
  readonly folder: string
  readonly name: string
  readonly version: string
  readonly peerDependencies: Readonly<Record<string, string>>
}

/** The package that this command is part of. */
export const installation = (): Installation => {
  let folder = dirname(fileURLToPath(import.meta.url))
  while (!existsSync(join(folder, "package.json")) && dirname(folder) !== folder) folder = dirname(folder)
  const { name, peerDependencies = {}, version } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"))
  return { folder, name, version, peerDependencies }
}

/**
 * A script's services are only known to its own copy of the library. So if that is not this one, as after a global
 * install, its command is the one to run. This gives that command's URL.
 */
export const scriptsOwnCommand = ([command, ...rest]: ReadonlyArray<string>): string | undefined => {
  const script = command === "deploy" ? rest.find((arg) => /\.[cm]?[jt]sx?$/.test(arg)) : undefined
  const own = script === undefined ? undefined : installation()
  if (script === undefined || own?.name !== "effect-web3") return undefined
  try {
    const require = createRequire(realpathSync(script))
    const isOwn = dirname(require.resolve("effect-web3/package.json")) === own.folder
    return isOwn ? undefined : pathToFileURL(require.resolve("effect-web3/cli/bin")).href
  } catch {
    // There is no such script, or no library beside it. Loading the script says which.
    return undefined
  }
}
