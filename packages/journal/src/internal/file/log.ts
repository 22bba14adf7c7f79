// An open Journal file. Its methods throw, and only one of the asynchronous ones may run at a time.
import { type BigIntStats, statSync, writeSync } from "node:fs"
import { type FileHandle, open, rename } from "node:fs/promises"
import { setImmediate } from "node:timers/promises"
import { Either } from "effect"
import type { JournalError } from "../../Errors.js"
import * as Format from "../../JournalFormat.js"
import { Contents, nonceName } from "./contents.js"
import { type Line, lineAt, linesFrom, removeFile, replaceFile } from "./disk.js"
import * as Header from "./header.js"
import * as Record from "./record.js"

// Names past the index are kept in memory and read again at each opening, so their number is bounded.
const unindexedLimit = 40_000
const unindexedAtClose = 4_000
// Reading a long file takes seconds, and the event loop must go on.
const recordsPerTick = 2_000

export const indexOf = (path: string): string => `${path}.index`

const decodeOrThrow = <A>(codec: Format.Codec<A>, stored: unknown): A =>
  Either.getOrThrowWith(codec.decode(JSON.stringify(stored)), (error) => error)

export class Log {
  readonly contents: Contents = new Contents()
  /** Where the first record starts. */
  start = 0
  /** Where the last whole record ends. */
  size = 0
  /** Whether the file may hold part of a write that failed. The next `append` removes it. */
  hasLeftovers = false
  private header!: Header.Header
  private identity!: BigIntStats
  private loss: JournalError | undefined
  private path: string
  private readonly file: FileHandle

  private constructor(path: string, file: FileHandle) {
    this.path = path
    this.file = file
  }

  /** Creates the file if there is none. */
  static async open(path: string): Promise<Log> {
    const found = statSync(path, { throwIfNoEntry: false })
    if (found === undefined) await replaceFile(path, [Header.create()])
    // The header comes with the file, so an empty one has lost its keys, and each would pay again.
    else if (found.size === 0) throw Record.corrupt(path, "is empty: restore it, or remove it to start a new one")
    const log = new Log(path, await open(path, "r+"))
    try {
      await log.replay()
      return log
    } catch (error) {
      await log.release()
      throw error
    }
  }

  /** Whether the file has an earlier version, and must be rewritten before it is appended to. */
  get isOutdated(): boolean {
    return this.header.count === undefined
  }

  get mode(): number {
    return Number(this.identity.mode) & 0o777
  }

  /** Throws, from then on, once the path leads to another file or someone else has written to this one. */
  requireInPlace(): void {
    this.loss ??= this.findLoss()
    if (this.loss !== undefined) throw this.loss
  }

  get(id: string): Format.Stored | undefined {
    return this.entryAt(this.contents.placeOf(id))
  }

  nonces(lane: string): Format.Nonces {
    const stored = this.contents.lanes.get(lane)
    return stored === undefined ? Format.noNonces : decodeOrThrow(Format.nonces, stored)
  }

  unsettled(): ReadonlyArray<Format.Stored> {
    return [...this.contents.unsettled.values()].map((offset) => this.entryAt(offset)!)
  }

  minedAt(lane: string, nonce: number): Format.Entry | undefined {
    const id = this.get(nonceName(lane, nonce))?.id
    const entry = id === undefined ? undefined : this.get(id)
    return entry?.nonce === nonce && !Format.isForeign(entry) && Format.isMined(entry) ? entry : undefined
  }

  /** An id's last record is what counts. Only what orders it is read, and the rest is checked when it is used. */
  async listed(filter: Parameters<typeof Format.listed>[1]): Promise<ReadonlyArray<Format.Listed>> {
    if (filter.isOpen) return this.unsettled().flatMap((entry) => Format.listed(entry, filter))
    const latest = new Map<string, Format.Listed>()
    let count = 0
    for (const [{ id, entry }] of this.recordsFrom(this.start)) {
      const [found] = entry === null ? [] : Format.listed(entry as Format.Stored, filter)
      if (found === undefined) latest.delete(id)
      else latest.set(id, found)
      if (++count % recordsPerTick === 0) await setImmediate()
    }
    return [...latest.values()]
  }

  /** The records from this offset on. */
  *recordsFrom(offset: number): Generator<readonly [Record.Record, Line]> {
    for (const line of linesFrom(this.file.fd, offset)) {
      if (line.offset >= this.size) return
      if (line.text.trim() !== "") yield [this.recordOf(line.text, line.offset), line]
    }
  }

  /** When it resolves, the lines are on disk, in the file that the path leads to. */
  async append(lines: ReadonlyArray<string>): Promise<void> {
    if (this.contents.unindexed >= unindexedLimit) await this.saveIndex()
    if (this.hasLeftovers) await this.file.truncate(this.size)
    this.hasLeftovers = true
    const bytes = Buffer.from(lines.join(""))
    for (let done = 0; done < bytes.length; ) {
      done += (await this.file.write(bytes, done, bytes.length - done, this.size + done)).bytesWritten
    }
    await this.file.datasync()
    this.hasLeftovers = false
    for (const line of lines) {
      this.contents.note(JSON.parse(line.slice(9)), line, this.size)
      this.size += Buffer.byteLength(line)
    }
    this.requireInPlace()
    this.writeCount()
  }

  /** Takes the place of the file at this path. An index that is left behind has another generation, and is not used. */
  async moveTo(path: string): Promise<void> {
    const from = this.path
    await rename(from, path)
    this.path = path
    await removeFile(indexOf(path)).catch(() => undefined)
    await rename(indexOf(from), indexOf(path)).catch(() => undefined)
  }

  async close(): Promise<void> {
    try {
      if ((this.loss ?? this.findLoss()) !== undefined) return
      // The index only saves time, so failing to write it is no reason to fail.
      if (this.contents.unindexed >= unindexedAtClose) await this.saveIndex().catch(() => undefined)
      if (this.hasLeftovers) await this.file.truncate(this.size)
      await this.file.datasync()
    } finally {
      await this.release()
    }
  }

  /** Closes the file and writes nothing. */
  async release(): Promise<void> {
    this.contents.close()
    await this.file.close()
  }

  private async replay(): Promise<void> {
    const { contents, file, path } = this
    this.identity = await file.stat({ bigint: true })
    const first = lineAt(file.fd, 0)
    this.header = Header.decode(path, first?.text ?? "")
    const indexed = contents.loadIndex(indexOf(path), file.fd, this.header.generation)
    this.start = first!.end
    this.size = indexed.end ?? this.start
    let needsNewline = !first!.hasNewline
    for (const line of linesFrom(file.fd, this.size)) {
      const record = Record.decode(path, line.text)
      // A write that was cut short lacks its newline, or after a power cut has zeros. It was never reported as done.
      if (record === undefined && (!line.hasNewline || line.text.includes("\0"))) this.hasLeftovers = true
      else if (record === undefined ? line.text.trim() !== "" : this.hasLeftovers) {
        // Any other damage may hide a payment.
        throw Record.corrupt(path, `is damaged at byte ${this.size}`)
      } else if (!this.hasLeftovers) {
        if (record !== undefined) contents.note(record, line.text, line.offset)
        this.size = line.end
        needsNewline = !line.hasNewline
        if (contents.unindexed >= 4 * unindexedLimit && record !== undefined && line.hasNewline) await this.saveIndex()
        if (contents.records % recordsPerTick === 0) await setImmediate()
      }
    }
    const written = Math.max(this.header.count?.value ?? 0, indexed.records)
    if (contents.records < written) {
      throw Record.corrupt(
        path,
        `has lost writes: it holds ${contents.records} of ${written} records, and a lost key would pay again`,
        'It was left as it is. Restore it, or accept the loss: set "records" in its first line to twelve zeros, and remove its index.'
      )
    }
    if (needsNewline) this.size += (await file.write("\n", this.size)).bytesWritten
    // The last process may have died between a write and its sync.
    await file.datasync()
    if (contents.records !== this.header.count?.value) this.writeCount()
  }

  // It follows the records' sync and reaches the disk with the next one, so it is never ahead of them.
  private writeCount(): void {
    const { count } = this.header
    // As bytes, because Deno writes text at the file's current position, whatever position it is given.
    const bytes = Buffer.from(Header.encodeCount(this.contents.records))
    if (count !== undefined) writeSync(this.file.fd, bytes, 0, bytes.length, count.offset)
  }

  private findLoss(): JournalError | undefined {
    const now = statSync(this.path, { bigint: true, throwIfNoEntry: false })
    const lost = (what: string) =>
      Record.corrupt(
        this.path,
        `was ${what} while it was open`,
        "Nothing more is sent. See that the file there is complete, and start again."
      )
    if (now === undefined) return lost("removed")
    if (now.ino !== this.identity.ino || now.dev !== this.identity.dev) return lost("replaced")
    return now.size < this.size || (now.size > this.size && !this.hasLeftovers) ? lost("overwritten") : undefined
  }

  private saveIndex(): Promise<void> {
    return this.contents.saveIndex(indexOf(this.path), this.header.generation, this.size)
  }

  private recordOf(text: string, offset: number): Record.Record {
    const record = Record.decode(this.path, text)
    if (record === undefined) throw Record.corrupt(this.path, `is damaged at byte ${offset}`)
    return record
  }

  private entryAt(offset: number | undefined): Format.Stored | undefined {
    if (offset === undefined) return undefined
    const { entry } = this.recordOf(lineAt(this.file.fd, offset)?.text ?? "", offset)
    return entry === null ? undefined : decodeOrThrow(Format.entry, entry)
  }
}
