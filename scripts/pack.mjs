// npm run pack:only -- NAME [FOLDER]: packs one package and those of ours that it needs, by default into packs/NAME.
import { execFileSync } from "node:child_process"
import { mkdirSync } from "node:fs"
import { join, resolve } from "node:path"
import { root, withNeeds, workspaces } from "./workspaces.mjs"

const [name, folder] = process.argv.slice(2)
if (!workspaces.some((workspace) => workspace.name === name)) {
  console.error(`Name one of these packages: ${workspaces.map(({ name }) => name).join(", ")}`)
  process.exit(1)
}

const destination = folder ? resolve(process.env.INIT_CWD ?? ".", folder) : join(root, "packs", name)
mkdirSync(destination, { recursive: true })
const chosen = withNeeds(name).map((each) => `--workspace=@effect-web3/${each}`)
execFileSync("npm", ["pack", ...chosen, "--loglevel=error", "--pack-destination", destination], { cwd: root })
console.log(`In your project, run: npm install effect@3 ${join(destination, "*.tgz")}`)
