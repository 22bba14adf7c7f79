import { execFileSync } from "node:child_process"
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, writeFileSync } from "node:fs"
import { dirname, join, relative } from "node:path"
import { root } from "./support.js"

/**
 * A folder whose node_modules has the package as it is published, less its types. The command starts three times as
 * fast from there as from its source, and finds the library as a user's does.
 */
export const install = (): string => {
  mkdirSync(join(root, ".cache"), { recursive: true })
  const folder = mkdtempSync(join(root, ".cache", "installed-"))
  const [built, target] = [join(folder, "built"), join(folder, "node_modules/effect-web3")]
  const config = {
    extends: "../../tsconfig.json",
    compilerOptions: { noEmit: false, noCheck: true, outDir: built },
    include: ["../../src", "../../apps/cli/src", "../../packages/devnet/src"]
  }
  writeFileSync(join(folder, "build.json"), JSON.stringify(config))
  execFileSync(join(root, "node_modules/.bin/tsc"), ["-p", join(folder, "build.json")])

  for (const entry of readdirSync(built, { recursive: true, withFileTypes: true })) {
    if (!entry.isFile()) continue
    const source = join(entry.parentPath, entry.name)
    const file = join(target, "dist", relative(built, source).replace(/^(?:(?:packages|apps)\/(\w+\/))?src\//, "$1"))
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(
      file,
      readFileSync(source, "utf8").replace(/((?:from|import)\s*\(?\s*")@effect-web3\//g, "$1effect-web3/")
    )
  }
  for (const name of ["package.json", "bin"]) cpSync(join(root, name), join(target, name), { recursive: true })
  return folder
}
