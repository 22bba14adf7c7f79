// Builds the umbrella: its own entry, and a copy of every package under dist/<name>.
import { execSync } from "node:child_process"
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { filesUnder, root, workspaces } from "./workspaces.mjs"

const dist = join(root, "dist")
rmSync(dist, { recursive: true, force: true })
execSync("tsc -p tsconfig.build.json", { cwd: root, stdio: "inherit" })

for (const { name, directory } of workspaces) cpSync(join(directory, "dist"), join(dist, name), { recursive: true })

// Node and TypeScript resolve "effect-web3/x" from inside the umbrella as a self-reference.
for (const file of filesUnder(dist, /\.(js|d\.ts)$/)) {
  const source = readFileSync(file, "utf8")
  writeFileSync(file, source.replace(/((?:from|import)\s*\(?\s*["'])@effect-web3\//g, "$1effect-web3/"))
}
