import { readFileSync, writeFileSync } from "node:fs"
import { cpus } from "node:os"

const docs = new URL("../../../docs/", import.meta.url)
const [, , ...args] = process.argv

/** Whether the words on the command line, if there are any, select this row. */
export const isSelected = (name: string): boolean =>
  args.every((arg) => arg === "--write") || args.some((arg) => name.includes(arg))

export const table = (head: ReadonlyArray<string>, rows: ReadonlyArray<ReadonlyArray<string>>): string =>
  [head, head.map(() => "---"), ...rows].map((cells) => `| ${cells.join(" | ")} |`).join("\n")

const versionOf = (name: string): string =>
  `${name} ${JSON.parse(readFileSync(new URL(`../node_modules/${name}/package.json`, docs), "utf8")).version}`

export const setting = (...peers: ReadonlyArray<string>): string =>
  `${[`${cpus().length} cores of ${cpus()[0]!.model.trim()}`, `Node ${process.versions.node}`, ...peers.map(versionOf)].join(", ")}.`

/** Prints a section. After a whole run with --write, it and its files go into the manual. */
export const publish = (section: string, text: string, files: Record<string, string> = {}): void => {
  console.log(`\n${text}`)
  if (args.join() !== "--write") return
  const page = new URL("performance.md", docs)
  const pattern = new RegExp(`(?<=<!-- ${section} -->)[^]*?(?=<!-- end -->)`)
  writeFileSync(
    page,
    readFileSync(page, "utf8").replace(pattern, () => `\n${text}\n`)
  )
  for (const [name, content] of Object.entries(files)) writeFileSync(new URL(name, docs), content)
}
