// npm run bench:installs [-- <packages>]: what npm installs for each package, with Effect, in an empty project.
import { execFileSync } from "node:child_process"
import { mkdtempSync, readdirSync, readFileSync, rmSync, statSync, writeFileSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { root, withNeeds, workspaces } from "../../../scripts/workspaces.mjs"
import { isSelected, setting, table } from "./report.js"

const scratch = mkdtempSync(join(tmpdir(), "effect-web3-"))
const npm = (cwd: string, ...args: Array<string>): string =>
  execFileSync("npm", [...args, "--loglevel=error"], { cwd, encoding: "utf8", maxBuffer: 1 << 26 })

const all = ["--workspaces", "--include-workspace-root", "--ignore-scripts", "--json", "--pack-destination", scratch]
const packed: ReadonlyArray<{ name: string; filename: string }> = JSON.parse(npm(root, "pack", ...all))

const install = (title: string, names: ReadonlyArray<string>) => {
  const project = mkdtempSync(join(scratch, "project-"))
  const modules = join(project, "node_modules")
  writeFileSync(join(project, "package.json"), "{}")
  const tarballs = packed.filter(({ name }) => names.includes(name)).map(({ filename }) => join(scratch, filename))
  npm(project, "install", "--prefer-offline", "--no-audit", "effect@3", ...tarballs)
  const count = Object.keys(JSON.parse(readFileSync(join(modules, ".package-lock.json"), "utf8")).packages).length
  const bytes = readdirSync(modules, { recursive: true, withFileTypes: true })
    .filter((entry) => entry.isFile())
    .reduce((sum, entry) => sum + statSync(join(entry.parentPath, entry.name)).size, 0)
  rmSync(project, { recursive: true })
  return { title, count, bytes }
}

const rows = [
  install("Effect alone", []),
  ...workspaces
    .filter(({ name }) => isSelected(name))
    .map(({ name }) =>
      install(
        `\`@effect-web3/${name}\``,
        withNeeds(name).map((each) => `@effect-web3/${each}`)
      )
    ),
  install("`effect-web3`", ["effect-web3"])
]
rmSync(scratch, { recursive: true })

const cells = rows
  .sort((a, b) => a.bytes - b.bytes)
  .map(({ bytes, count, title }) => [title, String(count), `${(bytes / 1e6).toFixed(1)} MB`])
console.log(`${table(["Install", "Packages", "Size"], cells)}\n\n${setting("effect")}`)
