// Builds effect-web3-<version>-effect4.tgz: the same source, compiled with effect4/src in the place of Effect 3.
import { execFileSync } from "node:child_process"
import { cpSync, existsSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join, relative, resolve, sep } from "node:path"
import { filesUnder, readManifest, root, workspaces } from "./workspaces.mjs"

const edition = join(root, "effect4")
// Under the edition, so that Effect 4 is the one that is found.
const stage = join(edition, ".cache", "package")
const dist = join(stage, "dist")
const write = (name, json) => writeFileSync(join(stage, name), JSON.stringify(json, null, 2))

rmSync(stage, { recursive: true, force: true })
for (const name of ["src", "bin", "LICENSE", "README.md"])
  cpSync(join(root, name), join(stage, name), { recursive: true })
for (const { name, directory } of workspaces)
  cpSync(join(directory, "src"), join(stage, "src", name), { recursive: true })
cpSync(join(edition, "src"), join(stage, "src", "effect4"), { recursive: true })

const { scripts: _, workspaces: __, devDependencies, overrides, packageManager, ...manifest } = readManifest(root)
const tested = readManifest(edition).dependencies

/** Effect 4 has taken in the packages that it has no version of. */
const forEffect4 = (entries, rangeOf = (name) => `^${tested[name]}`) =>
  Object.fromEntries(
    Object.entries(entries).flatMap(([name, range]) => {
      if (!/^@?effect(\/|$)/.test(name)) return [[name, range]]
      return name in tested ? [[name, rangeOf(name)]] : []
    })
  )

write("package.json", {
  ...manifest,
  engines: { node: ">=22.19" },
  // The command needs only this part of platform-node, which has 19 MB of other dependencies. Its version is exact,
  // because a later one would ask for a later Effect than the user may have.
  dependencies: forEffect4({ ...manifest.dependencies, "@effect/platform-node-shared": "" }, (name) => tested[name]),
  peerDependencies: forEffect4(manifest.peerDependencies),
  peerDependenciesMeta: forEffect4(manifest.peerDependenciesMeta, (name) => manifest.peerDependenciesMeta[name])
})

write("tsconfig.json", {
  extends: join(root, "tsconfig.base.json"),
  compilerOptions: {
    paths: {
      effect: ["./src/effect4/index.ts"],
      "@effect/*": ["./src/effect4/@effect/*.ts"],
      "@effect-web3/*": ["./src/*/index.ts"]
    }
  }
})
execFileSync(join(root, "node_modules/.bin/tsc"), ["-p", stage], { stdio: "inherit" })

/** Where an import leads at run time, as `paths` has told the compiler. */
const targetOf = (specifier) => {
  if (specifier === "effect") return join(dist, "effect4/index.js")
  if (specifier.startsWith("@effect-web3/")) return join(dist, specifier.slice("@effect-web3/".length), "index.js")
  return join(dist, "effect4", `${specifier}.js`)
}

// The compiler puts each import on a line of its own, and ends it with a semicolon.
const imports = /(^(?:import|export) .*from "|\bimport\(")(effect|@effect[^"]+)(?="(?:;$|\)))/gm

for (const file of filesUnder(dist, /\.(js|d\.ts)$/)) {
  const linked = readFileSync(file, "utf8").replace(imports, (whole, opening, specifier) => {
    const target = targetOf(specifier)
    if (!existsSync(target) || target === file) return whole
    return `${opening}./${relative(dirname(file), target).replaceAll(sep, "/")}`
  })
  writeFileSync(file, linked)
}

const packed = execFileSync("npm", ["pack", "--loglevel=error"], { cwd: stage, encoding: "utf8" }).trim()
const tarball = resolve(process.argv[2] ?? root, packed.replace(/\.tgz$/, "-effect4.tgz"))
cpSync(join(stage, packed), tarball)
console.log(tarball)
