import { existsSync, readdirSync, readFileSync } from "node:fs"
import { basename, join } from "node:path"
import { fileURLToPath } from "node:url"

export const root = fileURLToPath(new URL("..", import.meta.url))

export const readManifest = (directory) => JSON.parse(readFileSync(join(directory, "package.json"), "utf8"))

/** The packages that the umbrella ships. A folder's name is its package's name. */
export const workspaces = [...readdirSync(join(root, "packages")).map((name) => join("packages", name)), "apps/cli"]
  .map((path) => join(root, path))
  .filter((directory) => existsSync(join(directory, "package.json")))
  .map((directory) => ({ name: basename(directory), directory, manifest: readManifest(directory) }))

export const filesUnder = (directory, pattern) =>
  readdirSync(directory, { recursive: true })
    .filter((path) => pattern.test(path))
    .sort()
    .map((path) => join(directory, path))

/** The name of a package, and of each of ours that it needs. */
export const withNeeds = (name) => {
  const { dependencies = {} } = workspaces.find((workspace) => workspace.name === name).manifest
  const direct = Object.keys(dependencies).flatMap((dependency) => dependency.split("@effect-web3/").slice(1))
  return [...new Set([name, ...direct.flatMap(withNeeds)])]
}
