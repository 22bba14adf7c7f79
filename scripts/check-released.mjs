// Checks that the examples and apps of each release compile against today's source, and that its quickstart runs on it.
import { execFileSync, execSync, spawnSync } from "node:child_process"
import { mkdirSync, rmSync, writeFileSync } from "node:fs"
import { join } from "node:path"
import { compiles, examplesIn } from "./examples.mjs"
import { filesUnder, root } from "./workspaces.mjs"

const releases = ["3f3efd1"]
const apps = ["quickstart", "payouts", "indexer"].map((app) => `apps/${app}/src`)

for (const release of releases) {
  if (spawnSync("git", ["cat-file", "-e", release], { cwd: root }).status !== 0) {
    console.log(`Skipped: the examples of release ${release}, which this clone's history does not have`)
    continue
  }
  // Not under .cache: the compiler's patterns pass over a folder whose name begins with a dot.
  const folder = join(root, "released")
  mkdirSync(folder, { recursive: true })
  try {
    execSync(`git archive ${release} README.md docs ${apps.join(" ")} | tar -x -C released`, { cwd: root })
    const examples = filesUnder(folder, /\.md$/).flatMap(examplesIn)
    if (!compiles(examples, [join(folder, "apps")]))
      throw new Error(`A program of release ${release} no longer compiles`)
    const { ETH_RPC_URL: _, ...env } = process.env
    const quickstart = ["--tsconfig", join(folder, "tsconfig.json"), join(folder, apps[0], "main.ts")]
    writeFileSync(join(folder, "tsconfig.json"), JSON.stringify({ extends: "../tsconfig.json", include: [".."] }))
    const output = execFileSync(join(root, "node_modules/.bin/tsx"), quickstart, { env, encoding: "utf8" })
    if (!output.includes("Caught ERC20InsufficientBalance"))
      throw new Error(`The quickstart of ${release} says: ${output}`)
    console.log(
      `Release ${release}: ${examples.length} examples and ${apps.length} apps compile, and the quickstart runs`
    )
  } finally {
    rmSync(folder, { recursive: true })
  }
}
