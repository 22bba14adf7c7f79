// Installs Hardhat, unless this lockfile is installed already.
import { execSync } from "node:child_process"
import { copyFileSync, existsSync, readFileSync } from "node:fs"

const lockfile = new URL("package-lock.json", import.meta.url)
const installed = new URL("node_modules/.installed.json", import.meta.url)

if (!existsSync(installed) || !readFileSync(installed).equals(readFileSync(lockfile))) {
  execSync("npm ci --prefer-offline --ignore-scripts", { cwd: new URL(".", import.meta.url), stdio: "inherit" })
  copyFileSync(lockfile, installed)
}
