import { spawnSync } from "node:child_process"
import { mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { join, relative } from "node:path"
import { root } from "./workspaces.mjs"

/** The ```ts blocks of a page, or of a source file's doc comments. */
export const examplesIn = (file) => {
  const whole = readFileSync(file, "utf8")
  const text = file.endsWith(".ts") ? whole.replace(/^ \* ?/gm, "") : whole
  return [...text.matchAll(/^```ts\n([\s\S]*?)^```$/gm)].map((block) => ({
    file,
    // Padding makes a compiler error's line number the file's own.
    code: `${"\n".repeat(text.slice(0, block.index).split("\n").length)}${block[1]}export {}\n`
  }))
}

/** Type-checks each example as a module of its own, beside whole folders of `programs`. */
export const compiles = (examples, programs = []) => {
  if (examples.length === 0) return true
  mkdirSync(join(root, ".cache"), { recursive: true })
  const scratch = mkdtempSync(join(root, ".cache", "examples-"))
  for (const [index, { file, code }] of examples.entries()) {
    writeFileSync(join(scratch, `${relative(root, file).replaceAll(/[\\/]|^\./g, "_")}.${index}.ts`), code)
  }
  const config = { extends: "../../tsconfig.json", include: ["*.ts", ...programs] }
  writeFileSync(join(scratch, "tsconfig.json"), JSON.stringify(config))
  const { status } = spawnSync(join(root, "node_modules/.bin/tsc"), ["-p", scratch], { stdio: "inherit" })
  rmSync(scratch, { recursive: true })
  return status === 0
}
