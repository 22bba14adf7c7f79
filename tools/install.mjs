// Installs the folder of tools that the argument names, unless its lockfile is installed already.
import { execSync } from "node:child_process"
import { copyFileSync, existsSync, readFileSync } from "node:fs"

const folder = new URL(`${process.argv[2]}/`, import.meta.url)
const lockfile = new URL("package-lock.json", folder)
const installed = new URL("node_modules/.installed.json", folder)

if (!existsSync(installed) || !readFileSync(installed).equals(readFileSync(lockfile))) {
  execSync("npm ci --prefer-offline --ignore-scripts", { cwd: folder, stdio: "inherit" })
  copyFileSync(lockfile, installed)
}
