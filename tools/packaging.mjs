// Runs publint and attw on the tarball of every package, and of the umbrella.
import { execFileSync } from "node:child_process"
import { mkdtempSync, readFileSync, rmSync } from "node:fs"
import { tmpdir } from "node:os"
import { join } from "node:path"
import { checkPackage, createPackageFromTarballData } from "@arethetypeswrong/core"
import { publint } from "publint"
import { formatMessage } from "publint/utils"
import { root } from "../scripts/workspaces.mjs"

const scratch = mkdtempSync(join(tmpdir(), "effect-web3-"))
const flags = ["--workspaces", "--include-workspace-root", "--ignore-scripts", "--json", "--pack-destination", scratch]
const tarballs = JSON.parse(execFileSync("npm", ["pack", ...flags], { cwd: root, maxBuffer: 1 << 26 }))

// The packages are ES modules only, as with attw's esm-only profile.
const isForEsm = (problem) =>
  problem.kind !== "CJSResolvesToESM" && !/^node(10|16-cjs)$/.test(problem.resolutionKind ?? problem.resolutionOption)

const problems = []
for (const { name, filename } of tarballs) {
  const bytes = new Uint8Array(readFileSync(join(scratch, filename)))
  const { messages, pkg } = await publint({ pack: { tarball: bytes.buffer }, level: "warning", strict: true })
  problems.push(...messages.map((message) => `${name}: ${formatMessage(message, pkg)}`))
  const result = await checkPackage(createPackageFromTarballData(bytes))
  if (!result.types) problems.push(`${name}: no types`)
  else problems.push(...result.problems.filter(isForEsm).map((problem) => `${name}: ${JSON.stringify(problem)}`))
}
rmSync(scratch, { recursive: true })

if (problems.length > 0) {
  console.error(problems.join("\n"))
  process.exit(1)
}
console.log(`${tarballs.length} packages pass publint and attw`)
