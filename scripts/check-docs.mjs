import { existsSync, readFileSync } from "node:fs"
import { dirname, join, relative, resolve } from "node:path"
import { compiles, examplesIn } from "./examples.mjs"
import { filesUnder, root, workspaces } from "./workspaces.mjs"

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

// A tutorial's files import each other, so check-tutorials.mjs compiles them.
const sources =
  process.argv.length > 2 ? [] : workspaces.flatMap(({ directory }) => filesUnder(join(directory, "src"), /\.ts$/))
const examples = [...pages.filter((page) => dirname(page) !== join(root, "docs/tutorials")), ...sources].flatMap(
  examplesIn
)
if (!compiles(examples) || problems.length > 0) process.exit(1)
console.log(`${examples.length} examples compile`)
