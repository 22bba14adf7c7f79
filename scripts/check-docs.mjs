// Checks the manual's links, and type-checks each ```ts block as a module of its own. Arguments narrow it to those pages.
import { spawnSync } from "node:child_process"
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from "node:fs"
import { dirname, join, relative, resolve } from "node:path"
import { filesUnder, root } from "./workspaces.mjs"

const pages =
  process.argv.length > 2
    ? process.argv.slice(2).map((page) => resolve(page))
    : [join(root, "README.md"), join(root, "CONTRIBUTING.md"), ...filesUnder(join(root, "docs"), /\.md$/)]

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
for (const problem of brokenLinks) console.error(problem)

mkdirSync(join(root, ".cache"), { recursive: true })
const scratch = mkdtempSync(join(root, ".cache", "docs-"))
let count = 0
for (const page of pages) {
  const text = readFileSync(page, "utf8")
  for (const block of text.matchAll(/^```ts\n([\s\S]*?)^```$/gm)) {
    // Padding makes a compiler error's line number the page's own.
    const padding = "\n".repeat(text.slice(0, block.index).split("\n").length)
    const name = `${relative(root, page).replaceAll(/[\\/]/g, "_")}.${++count}.ts`
    writeFileSync(join(scratch, name), `${padding}${block[1]}export {}\n`)
  }
}
writeFileSync(join(scratch, "tsconfig.json"), JSON.stringify({ extends: "../../tsconfig.json", include: ["*.ts"] }))
const { status } = spawnSync(join(root, "node_modules/.bin/tsc"), ["-p", scratch], { stdio: "inherit" })
rmSync(scratch, { recursive: true })
if (status !== 0 || brokenLinks.length > 0) process.exit(1)
console.log(`${count} examples compile`)
