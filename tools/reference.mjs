// Builds the API reference into .cache/reference.
import { writeFileSync } from "node:fs"
import { mkdir } from "node:fs/promises"
import { join } from "node:path"
import { Application } from "typedoc"
import { root } from "../scripts/workspaces.mjs"
import { entries } from "./entries.mjs"

const out = join(root, ".cache", "reference")
const tsconfig = join(root, ".cache", "reference.json")
await mkdir(out, { recursive: true })
const compilerOptions = { module: "nodenext", target: "es2023", strict: true, skipLibCheck: true }
writeFileSync(tsconfig, JSON.stringify({ compilerOptions, files: Object.values(entries) }))

const application = await Application.bootstrap({
  name: "effect-web3",
  entryPoints: Object.values(entries),
  tsconfig,
  readme: "none",
  disableSources: true,
  excludeExternals: true,
  validation: { notExported: false }
})
const project = await application.convert()
if (project === undefined) process.exit(1)
for (const module of project.children)
  module.name = module.name === "index" ? "effect-web3" : `effect-web3/${module.name}`
await application.generateDocs(project, out)
