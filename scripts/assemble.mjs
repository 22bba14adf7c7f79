// Builds the umbrella: its own entry, and a copy of every package under dist/<name>.
import { execSync } from "node:child_process"
import { cpSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { dirname, isAbsolute, join, relative, sep } from "node:path"
import { rollup } from "rollup"
import { filesUnder, root, workspaces } from "./workspaces.mjs"

const dist = join(root, "dist")
rmSync(dist, { recursive: true, force: true })
execSync("tsc -p tsconfig.build.json", { cwd: root, stdio: "inherit" })

const entry = readFileSync(join(dist, "index.js"), "utf8")

/** Most of an import's time goes on finding files, so each package of the main entry becomes one. */
const isJoined = (name) => entry.includes(`"@effect-web3/${name}"`)

for (const { name, directory } of workspaces) {
  // npm packs only what is in a package's own folder.
  cpSync(join(root, "LICENSE"), join(directory, "LICENSE"))
  const [from, to] = [join(directory, "dist"), join(dist, name)]
  cpSync(from, to, { recursive: true, filter: (path) => !(isJoined(name) && path.endsWith(".js")) })
  if (!isJoined(name)) continue
  const bundle = await rollup({
    input: join(from, "index.js"),
    external: (id) => !id.startsWith(".") && !isAbsolute(id),
    treeshake: false
  })
  await bundle.write({
    dir: to,
    generatedCode: "es2015",
    chunkFileNames: "internal/[name].js",
    // They would be bare imports, which bundlers warn of in a package without side effects.
    hoistTransitiveImports: false,
    minifyInternalExports: false
  })
}

/** Node follows a path much sooner than it finds a name in the umbrella's `exports`. */
const pathToEntry = (file, name) => {
  const path = relative(dirname(file), join(dist, name, "index.js")).replaceAll(sep, "/")
  return path.startsWith(".") ? path : `./${path}`
}

// Node and TypeScript resolve "effect-web3/x" from inside the umbrella as a self-reference.
for (const file of filesUnder(dist, /\.(js|d\.ts)$/)) {
  const source = readFileSync(file, "utf8")
  const renamed = source.replace(/((?:from|import)\s*\(?\s*["'])@effect-web3\/([\w/]+)/g, (_, opening, name) =>
    file.endsWith(".js") && isJoined(name) ? opening + pathToEntry(file, name) : `${opening}effect-web3/${name}`
  )
  writeFileSync(file, renamed)
}
