// The Journal file with its index. Its functions throw, and only one of the asynchronous ones may run at a time.
import { randomUUID } from "node:crypto"
import { statSync } from "node:fs"
import { open } from "node:fs/promises"
import { Either } from "effect"
import * as Format from "../../../JournalFormat.js"
import { lineAt, linesFrom, replaceFile } from "./disk.js"
import * as Record from "./record.js"
import { openTable, type Table, writeTable } from "./table.js"

export interface Log {
  readonly get: (id: string) => Format.Entry | undefined
  readonly nonces: (lane: string) => Format.Nonces
  readonly unsettled: () => ReadonlyArray<Format.Entry>
  readonly minedAt: (lane: string, nonce: number) => Format.Entry | undefined
  /** Whether the file may hold part of a write that failed. The next `append` removes it. */
  readonly hasLeftovers: () => boolean
  /** When it resolves, the lines are on disk. */
  readonly append: (lines: ReadonlyArray<string>) => Promise<void>
  /** Rewrites the file without what is outdated, or was settled before this time. The log must be opened again. */
  readonly compact: (before: number) => Promise<number>
  readonly close: () => Promise<void>
}

// Names past the index are kept in memory and read again at each opening, so their number is bounded.
const unindexedLimit = 40_000
const unindexedAtClose = 4_000

const nonceName = (lane: string, nonce: number): string => `${lane}#${nonce}`

export const openLog = async (path: string): Promise<Log> => {
  const found = statSync(path, { throwIfNoEntry: false })
  if (found === undefined) await replaceFile(path, [Record.header(randomUUID())])
  // The header comes with the file, so an empty one has lost its keys, and each would pay again.
  else if (found.size === 0) throw Record.corrupt(path, "is empty: restore it, or remove it to start a new one")
  const file = await open(path, "r+")
  const tablePath = `${path}.index`
  const places = new Map<string, number>()
  const lanes = new Map<string, Format.Nonces>()
  const unsettled = new Map<string, number>()
  let table: Table | undefined
  let generation = ""
  let start = 0
  let size = 0
  let last = { offset: 0, start: "" }
  let hasLeftovers = false

  const note = (record: Record.Record, line: string, offset: number): void => {
    const { lane, id, entry } = record
    places.set(id, offset)
    lanes.set(lane, record.nonces)
    if (entry === null || entry.outcome !== undefined) unsettled.delete(id)
    else unsettled.set(id, offset)
    if (entry?.outcome !== undefined && /Mined|Reverted/.test(entry.outcome.result)) {
      places.set(nonceName(lane, entry.nonce), offset)
    }
    last = { offset, start: line.slice(0, 8) }
  }

  const index = async (): Promise<void> => {
    const summary = { generation, covered: size, last, lanes: [...lanes], unsettled: [...unsettled] }
    await writeTable(tablePath, summary, table, places)
    const written = openTable(tablePath)
    if (written === undefined) throw new Error("its index cannot be read back")
    table?.close()
    table = written
    places.clear()
  }

  const useTable = (): void => {
    table = openTable(tablePath)
    if (table === undefined) return
    const { summary } = table
    const line = lineAt(file.fd, summary.last.offset)
    if (
      summary.generation !== generation ||
      line?.end !== summary.covered ||
      !line.text.startsWith(summary.last.start)
    ) {
      table = void table.close()
      return
    }
    for (const [lane, nonces] of summary.lanes) lanes.set(lane, nonces)
    for (const [id, offset] of summary.unsettled) unsettled.set(id, offset)
    size = summary.covered
    last = summary.last
  }

  const replay = async (): Promise<void> => {
    const header = lineAt(file.fd, 0)
    generation = Record.readHeader(path, header?.text ?? "")
    start = size = header!.end
    let needsNewline = !header!.hasNewline
    useTable()
    for (const line of linesFrom(file.fd, size)) {
      const record = Record.decode(line.text)
      // A write that was cut short lacks its newline, or after a power cut has zeros. It was never reported as done.
      if (record === undefined && (!line.hasNewline || line.text.includes("\0"))) hasLeftovers = true
      else if (record === undefined ? line.text.trim() !== "" : hasLeftovers) {
        // Any other damage may hide a payment.
        throw Record.corrupt(path, `is damaged at byte ${size}`)
      } else if (!hasLeftovers) {
        if (record !== undefined) note(record, line.text, line.offset)
        size = line.end
        needsNewline = !line.hasNewline
        if (places.size >= 4 * unindexedLimit && record !== undefined && line.hasNewline) await index()
      }
    }
    if (needsNewline) size += (await file.write("\n", size)).bytesWritten
    // The last process may have died between a write and its sync.
    await file.datasync()
  }

  const entryAt = (offset: number | undefined): Format.Entry | undefined => {
    if (offset === undefined) return undefined
    const record = Record.decode(lineAt(file.fd, offset)?.text ?? "")
    if (record === undefined) throw Record.corrupt(path, `is damaged at byte ${offset}`)
    if (record.entry === null) return undefined
    return Either.getOrThrowWith(Format.entry.decode(JSON.stringify(record.entry)), (error) => error)
  }

  const placeOf = (name: string): number | undefined => places.get(name) ?? table?.find(name)

  const release = async (): Promise<void> => {
    table?.close()
    await file.close()
  }

  await replay().catch(async (error) => {
    await release()
    throw error
  })

  return {
    get: (id) => entryAt(placeOf(id)),
    nonces: (lane) => lanes.get(lane) ?? Format.noNonces,
    unsettled: () => [...unsettled.values()].map((offset) => entryAt(offset)!),
    minedAt: (lane, nonce) => {
      const id = entryAt(placeOf(nonceName(lane, nonce)))?.id
      const entry = id === undefined ? undefined : entryAt(placeOf(id))
      return entry?.nonce === nonce && Format.isMined(entry) ? entry : undefined
    },
    hasLeftovers: () => hasLeftovers,
    append: async (lines) => {
      if (places.size >= unindexedLimit) await index()
      if (hasLeftovers) await file.truncate(size)
      hasLeftovers = true
      const bytes = Buffer.from(lines.join(""))
      for (let done = 0; done < bytes.length; ) {
        done += (await file.write(bytes, done, bytes.length - done, size + done)).bytesWritten
      }
      await file.datasync()
      hasLeftovers = false
      for (const line of lines) {
        note(JSON.parse(line.slice(9)), line, size)
        size += Buffer.byteLength(line)
      }
    },
    compact: async (before) => {
      let pruned = 0
      function* kept(): Generator<string> {
        let chunk = Record.header(randomUUID())
        for (const line of linesFrom(file.fd, start)) {
          if (line.offset >= size || line.text.trim() === "") continue
          const record = Record.decode(line.text)
          if (record === undefined) throw Record.corrupt(path, `is damaged at byte ${line.offset}`)
          if (record.entry === null || placeOf(record.id) !== line.offset) continue
          if (record.entry.outcome !== undefined && record.entry.outcome.settledAt < before) pruned++
          else chunk += `${line.text.trimEnd()}\n`
          if (chunk.length < 1 << 18) continue
          yield chunk
          chunk = ""
        }
        yield chunk
        for (const [lane, nonces] of lanes) yield Record.encode(lane, "", { entry: undefined, nonces })
      }
      await replaceFile(path, kept())
      places.clear()
      return pruned
    },
    close: async () => {
      // The index only saves time, so failing to write it is no reason to fail.
      if (places.size >= unindexedAtClose) await index().catch(() => undefined)
      try {
        if (hasLeftovers) await file.truncate(size)
      } finally {
        await release()
      }
    }
  }
}
