import { closeSync, fsyncSync, openSync, readSync } from "node:fs"
import { open, rename, unlink } from "node:fs/promises"
import { dirname } from "node:path"

export interface Line {
  readonly text: string
  readonly offset: number
  /** Where the next line starts. */
  readonly end: number
  readonly hasNewline: boolean
}

// Far above any transaction that a node takes, with all its versions.
const longestLine = 1 << 28

/** The lines from an offset on. One that is too long is cut into pieces. */
export function* linesFrom(fd: number, start: number, chunkSize = 1 << 20): Generator<Line, undefined> {
  let buffer = Buffer.allocUnsafe(chunkSize)
  for (let offset = start; ; ) {
    const view = buffer.subarray(0, readSync(fd, buffer, 0, buffer.length, offset))
    let from = 0
    for (let stop = view.indexOf(10); stop >= 0; stop = view.indexOf(10, from)) {
      yield { text: view.toString("utf8", from, stop), offset: offset + from, end: offset + stop + 1, hasNewline: true }
      from = stop + 1
    }
    const isLast = view.length < buffer.length
    if (isLast || (from === 0 && buffer.length >= longestLine)) {
      const end = offset + view.length
      if (from < view.length) yield { text: view.toString("utf8", from), offset: offset + from, end, hasNewline: false }
      if (isLast) return
      from = view.length
    } else if (from === 0) buffer = Buffer.allocUnsafe(buffer.length * 2)
    offset += from
  }
}

export const lineAt = (fd: number, offset: number): Line | undefined => linesFrom(fd, offset, 4096).next().value

/** Makes a file's name as durable as its content. Windows cannot open a folder, and needs no such step. */
export const syncFolderOf = (path: string): void => {
  if (process.platform === "win32") return
  const fd = openSync(dirname(path), "r")
  try {
    fsyncSync(fd)
  } finally {
    closeSync(fd)
  }
}

/** Not `rm`: it looks at the file first, and once Node has looked at a socket, its module loader stops following links. */
export const removeFile = (path: string): Promise<void> =>
  unlink(path).catch((error: NodeJS.ErrnoException) => (error.code === "ENOENT" ? undefined : Promise.reject(error)))

export const draftOf = (path: string): string => `${path}.draft`

/** Puts a file in place whole, or not at all. */
export const replaceFile = async (path: string, chunks: Iterable<string | Uint8Array>): Promise<void> => {
  const draft = await open(draftOf(path), "w", 0o600)
  try {
    try {
      for (const chunk of chunks) await draft.writeFile(chunk)
      await draft.sync()
    } finally {
      await draft.close()
    }
    await rename(draftOf(path), path)
  } catch (error) {
    await removeFile(draftOf(path))
    throw error
  }
  syncFolderOf(path)
}
