import { existsSync, readFileSync } from "node:fs"
import { dirname, join } from "node:path"
import { fileURLToPath } from "node:url"

/** The package that this command is part of. */
export const installation = (): { readonly folder: string; readonly name: string; readonly version: string } => {
  let folder = dirname(fileURLToPath(import.meta.url))
  while (!existsSync(join(folder, "package.json")) && dirname(folder) !== folder) folder = dirname(folder)
  const { name, version } = JSON.parse(readFileSync(join(folder, "package.json"), "utf8"))
  return { folder, name, version }
}
