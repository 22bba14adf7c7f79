import { readdirSync, readFileSync } from "node:fs"
import { join } from "node:path"
import { beforeAll, expect, it } from "vitest"
import { root, withNeeds, workspaces } from "../../scripts/workspaces.mjs"
import { bundle } from "./bundle.js"
import { startServices } from "./services.js"
import { folderIn, node22, pinned, pnpmInstall, run, tarballOf, tool, write } from "./support.js"

const { env } = await startServices()
const projects = folderIn()

const readmeIn = (directory: string) => {
  const text = readFileSync(join(directory, "README.md"), "utf8")
  const blocks = Array.from(text.matchAll(/^```(\w+)\n([\s\S]*?)^```$/gm), ([, kind, code]) => ({ kind, code: code! }))
  const [install, example, output] = blocks
  const others = Array.from(install!.code.matchAll(/ (@?[\w/-]+)@\d/g), ([, name]) => name!)
  return { others, example: example!, output: output!.code }
}

const tarballsOf = (names: ReadonlyArray<string>) =>
  Object.fromEntries(names.map((name) => [`@effect-web3/${name}`, `file:${tarballOf(name)}`]))

// A project for each package, with what its README installs. They share files on disk, but cannot see each other's.
beforeAll(async () => {
  for (const { directory, name } of workspaces) {
    const { example, others } = readmeIn(directory)
    const versions = Object.fromEntries(others.map((other) => [other, pinned[other]]))
    write(join(projects, name), {
      "package.json": { name, dependencies: { ...versions, ...tarballsOf(withNeeds(name)) } },
      [example.kind === "ts" ? "example.mts" : "example.sh"]: example.code
    })
  }
  write(projects, { "package.json": {} })
  await pnpmInstall(projects, { packages: ["*"], overrides: tarballsOf(workspaces.map(({ name }) => name)) })
})

it.each(workspaces.map(({ name }) => name))("%s has its licence, and runs the example of its README", async (name) => {
  const project = join(projects, name)
  const installed = join(project, "node_modules/@effect-web3", name)
  expect(readFileSync(join(installed, "LICENSE"), "utf8")).toBe(readFileSync(join(root, "LICENSE"), "utf8"))
  const { example, output } = readmeIn(installed)
  if (example.kind === "ts") expect((await run([node22, "example.mts"], project, env)).stdout).toBe(output)
  else expect((await run(["sh", "example.sh"], project, env)).stdout).toContain(output.trim())
})

it("the examples compile against what is installed", async () => {
  const compilerOptions = {
    strict: true,
    noEmit: true,
    skipLibCheck: true,
    target: "es2023",
    module: "nodenext",
    types: ["node"],
    typeRoots: [join(root, "node_modules/@types")]
  }
  write(projects, { "tsconfig.json": { compilerOptions, include: ["*/example.mts"] } })
  await tool([join(root, "node_modules/.bin/tsc")], projects)
})

const ofEffect = ["@standard-schema/spec", "effect", "fast-check", "pure-rand"]

it.each([
  ["abi", ["@effect-web3/primitives", "@noble/hashes", "abitype"]],
  ["jsonrpc", ["undici", "ws"]],
  ["ipfs", []]
])("npm installs %s with Effect and %j alone, and it bundles", async (name, needs) => {
  const [packs, project] = [folderIn(), folderIn()]
  await tool([process.execPath, join(root, "scripts/pack.mjs"), name, packs], root)
  const { example, output } = readmeIn(join(root, "packages", name))
  write(project, { "package.json": {}, "example.mts": example.code })
  const tarballs = readdirSync(packs).map((file) => join(packs, file))
  await tool(["npm", "install", "--prefer-offline", "--no-audit", `effect@${pinned.effect}`, ...tarballs], project)

  const { packages } = JSON.parse(readFileSync(join(project, "node_modules/.package-lock.json"), "utf8"))
  const names = Object.keys(packages).map((path) => path.replace("node_modules/", ""))
  expect(names.sort()).toEqual([`@effect-web3/${name}`, ...needs, ...ofEffect].sort())

  const file = join(folderIn(), "example.mjs")
  await bundle(join(project, "example.mts"), file, "esm")
  expect((await run([process.execPath, file], project, env)).stdout).toBe(output)
})
