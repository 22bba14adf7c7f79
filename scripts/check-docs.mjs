// Checks the manual's links, paths and index, and type-checks each ```ts block as a module of its own. Arguments narrow
// it to those pages.
import { spawnSync } from "node:child_process"
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join, relative, resolve } from "node:path"
import { filesUnder, root } from "./workspaces.mjs"

const pages =
  process.argv.length > 2
    ? process.argv.slice(2).map((page) => resolve(page))
    : [
        ...["README.md", "CONTRIBUTING.md", "CHANGELOG.md"].map((name) => join(root, name)),
        ...filesUnder(join(root, "docs"), /\.md$/)
      ]

const anchorsOf = (page) =>
  [...readFileSync(page, "utf8").matchAll(/^#+ (.+)$/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, "")
      .replaceAll(" ", "-")
  )

const brokenLinks = pages.flatMap((page) => {
  const prose = readFileSync(page, "utf8").replace(/^ *```[\s\S]*?```$|`[^`\n]*`/gm, "")
  return [...prose.matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]+))?\)/g)].flatMap(([link, path, anchor]) => {
    const target = path === "" ? page : resolve(dirname(page), path)
    const isThere = existsSync(target) && (anchor === undefined || anchorsOf(target).includes(anchor))
    return isThere ? [] : [`${relative(root, page)}: the link ${link.slice(1)} leads nowhere`]
  })
})

const index = readFileSync(join(root, "docs/README.md"), "utf8")
const unlisted = pages
  .map((page) => relative(join(root, "docs"), page))
  .filter((path) => !path.startsWith("..") && path !== "README.md" && !index.includes(`](${path})`))
  .map((path) => `docs/README.md does not list ${path}`)

// A path in code quotes, such as `packages/send/src/sending.ts`, is as good as a link.
const missingPaths = pages.flatMap((page) =>
  [...readFileSync(page, "utf8").matchAll(/`((?:packages|apps|scripts|test)\/[\w./-]+)`/g)]
    .filter(([, path]) => !existsSync(join(root, path)))
    .map(([, path]) => `${relative(root, page)}: there is no ${path}`)
)

const problems = [...brokenLinks, ...unlisted, ...missingPaths]
for (const problem of problems) console.error(problem)

mkdirSync(join(root, ".cache"), { recursive: true })
const scratch = mkdtempSync(join(root, ".cache", "docs-"))
let count = 0
// A tutorial's files import each other, so check-tutorials.mjs compiles them.
for (const page of pages.filter((page) => dirname(page) !== join(root, "docs/tutorials"))) {
  const text = readFileSync(page, "utf8")
  for (const block of text.matchAll(/^```ts\n([\s\S]*?)^```$/gm)) {
    // Padding makes a compiler error's line number the page's own.
    const padding = "\n".repeat(text.slice(0, block.index).split("\n").length)
    const name = `${relative(root, page).replaceAll(/[\\/]/g, "_")}.${++count}.ts`
    writeFileSync(join(scratch, name), `${padding}${block[1]}export {}\n`)
  }
}
writeFileSync(join(scratch, "tsconfig.json"), JSON.stringify({ extends: "../../tsconfig.json", include: ["*.ts"] }))
const tsc = join(root, "node_modules/.bin/tsc")
const compiles = count === 0 || spawnSync(tsc, ["-p", scratch], { stdio: "inherit" }).status === 0
rmSync(scratch, { recursive: true })
if (!compiles || problems.length > 0) process.exit(1)
console.log(`${count} examples compile`)
