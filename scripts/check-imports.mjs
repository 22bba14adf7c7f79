// Checks that imports follow the layers and form no cycle, that manifests list exactly what the source imports, and that the library's
// reads of state name their block.
import { readFileSync } from "node:fs"
import { dirname, join, relative, resolve } from "node:path"
import { readsWithoutBlock } from "./state-reads.mjs"
import { filesUnder, readManifest, root, workspaces } from "./workspaces.mjs"

// A package may import only from the rows below its own.
const rows = [
  ["cli"],
  ["deploy", "ens", "infura", "sql", "wallet"],
  ["contract"],
  ["send"],
  ["account"],
  ["transaction"],
  ["provider", "polkadot", "burrow"],
  ["jsonrpc", "abi", "journal", "source", "ipfs"],
  ["primitives", "devnet"]
]

const scope = "@effect-web3/"
const problems = []
const rowOf = (name) => rows.findIndex((row) => row.includes(name))
const packageOf = (specifier) => /^(@[^/]+\/)?[^/]+/.exec(specifier)[0]
const runtimeOf = (manifest) => ({ ...manifest.dependencies, ...manifest.peerDependencies })

const codeOf = (file) => readFileSync(file, "utf8").replace(/^\s*(\/\/|\/?\*).*$/gm, "")

const importsOf = (file) => {
  const code = codeOf(file)
  const pattern = /^(?:import|export|\})[^"`=\n]*?(?:from|import) "([^"]+)"|^import "([^"]+)"|\bimport\(\s*"([^"]+)"/gm
  return [...code.matchAll(pattern)].map((match) => match[1] ?? match[2] ?? match[3])
}

// Imports of types count too.
const cycleAmong = (files) => {
  const cleared = new Set()
  const from = (file, path) => {
    if (path.includes(file)) return [...path.slice(path.indexOf(file)), file]
    if (cleared.has(file)) return undefined
    for (const specifier of importsOf(file).filter((specifier) => specifier.startsWith("."))) {
      const cycle = from(resolve(dirname(file), specifier.replace(/\.js$/, ".ts")), [...path, file])
      if (cycle) return cycle
    }
    cleared.add(file)
  }
  return files.map((file) => from(file, [])).find(Boolean)
}

const umbrella = runtimeOf(readManifest(root))
const needed = new Set()

for (const { name, directory, manifest } of workspaces) {
  if (rowOf(name) < 0) problems.push(`${name} is in no row of scripts/check-imports.mjs`)
  const declared = runtimeOf(manifest)
  const files = filesUnder(join(directory, "src"), /\.ts$/)
  for (const file of files) {
    for (const read of name === "cli" ? [] : readsWithoutBlock(codeOf(file))) {
      const cure = 'Pass "latest", or write AmbientBlock.ignore(Eth.…(…)), from @effect-web3/provider'
      problems.push(`${relative(root, file)}: ${read} would read the block of a user's withParam. ${cure}`)
    }
    for (const specifier of importsOf(file)) {
      const complain = (problem) => problems.push(`${relative(root, file)}: "${specifier}" ${problem}`)
      if (specifier.startsWith("node:")) continue
      if (specifier.startsWith(".")) {
        if (!resolve(dirname(file), specifier).startsWith(join(directory, "src"))) complain("leaves its package")
        continue
      }
      if (!(packageOf(specifier) in declared)) complain("is not in the package's dependencies")
      if (!specifier.startsWith(scope)) continue
      if (specifier !== packageOf(specifier)) complain("goes past the package's entry")
      if (rowOf(packageOf(specifier).slice(scope.length)) <= rowOf(name)) complain("does not point down the layers")
    }
  }

  const cycle = cycleAmong(files)
  if (cycle) problems.push(`These import each other: ${cycle.map((file) => relative(root, file)).join(" > ")}`)

  const source = files.map((file) => readFileSync(file, "utf8")).join()
  for (const dependency of Object.keys(manifest.dependencies ?? {})) {
    if (!source.includes(`"${dependency}`)) problems.push(`${name} does not use its dependency ${dependency}`)
  }
  for (const [dependency, range] of Object.entries(declared)) {
    if (dependency.startsWith(scope)) continue
    needed.add(dependency)
    if (umbrella[dependency] !== range) problems.push(`The root must depend on ${dependency}@${range}, as ${name} does`)
  }
}

for (const dependency of Object.keys(umbrella)) {
  if (!needed.has(dependency)) problems.push(`No package needs the root's dependency ${dependency}`)
}

if (problems.length > 0) {
  console.error(problems.join("\n"))
  process.exit(1)
}
console.log(`The imports of ${workspaces.length} packages are in order`)
