import { mkdir, readdir, rm } from "node:fs/promises"
import { join } from "node:path"
import { Effect } from "effect"
import writeFileAtomic from "write-file-atomic"
import { CliError } from "../CliError.js"
import { onDisk, readText } from "../files.js"
import { headerOf } from "./generate.js"

/** How the files of a folder differ from what they should be. */
export interface Changes {
  readonly written: ReadonlyArray<string>
  readonly removed: ReadonlyArray<string>
  readonly unchanged: ReadonlyArray<string>
}

/** The text of each `.ts` file in the folder that this command wrote, and the names of the other entries. */
const survey = async (folder: string) => {
  const entries = await readdir(folder, { withFileTypes: true }).catch((error: NodeJS.ErrnoException) => {
    if (error.code === "ENOENT") return []
    throw error.code === "ENOTDIR" ? new Error(`${folder} is not a folder. Give --out a folder.`) : error
  })
  const ours = new Map<string, string>()
  const others: Array<string> = []
  for (const entry of entries) {
    const raw = entry.isFile() && entry.name.endsWith(".ts") ? await readText(join(folder, entry.name)) : ""
    // Git on Windows, or an editor, may have saved the same text another way.
    const text = raw.replaceAll("\r\n", "\n")
    if (text.startsWith(headerOf(entry.name))) ours.set(entry.name, text)
    else others.push(entry.name)
  }
  return { ours, others }
}

export const compare = (folder: string, files: ReadonlyMap<string, string>): Effect.Effect<Changes, CliError> =>
  Effect.flatMap(
    onDisk(() => survey(folder)),
    ({ others, ours }) => {
      const names = [...files.keys()]
      const wanted = new Set(names.map((name) => name.toLowerCase()))
      const inTheWay = others.find((name) => wanted.has(name.toLowerCase()))
      if (inTheWay !== undefined) {
        const problem = `${join(folder, inTheWay)} was not written by this command, and would be overwritten.`
        return new CliError({ message: `${problem}\nMove it, or give --out another folder. Nothing was written.` })
      }
      return Effect.succeed({
        written: names.filter((name) => ours.get(name) !== files.get(name)),
        removed: [...ours.keys()].filter((name) => !files.has(name)).sort(),
        unchanged: names.filter((name) => ours.get(name) === files.get(name))
      })
    }
  )

/** Each file is replaced whole or not at all. */
export const apply = (
  folder: string,
  files: ReadonlyMap<string, string>,
  { removed, written }: Changes
): Effect.Effect<void, CliError> =>
  onDisk(async () => {
    if (written.length + removed.length === 0) return
    await mkdir(folder, { recursive: true })
    // First, because on macOS and Windows a new file may have an old one's name in another letter case.
    for (const name of removed) await rm(join(folder, name))
    for (const name of written) await writeFileAtomic(join(folder, name), files.get(name)!, { fsync: false })
  }).pipe(Effect.uninterruptible)
