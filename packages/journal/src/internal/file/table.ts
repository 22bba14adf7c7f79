// The index beside a long Journal: where each name was last written. It holds nothing that the Journal does not.
import { createHash } from "node:crypto"
import { closeSync, fstatSync, openSync, readSync } from "node:fs"
import { lineAt, replaceFile } from "./disk.js"

/** What reading the Journal up to `covered` gave, apart from the places of its names. */
export interface Summary {
  readonly generation: string
  readonly covered: number
  /** The last line that is covered, to tell that the Journal is still the same. */
  readonly last: { readonly offset: number; readonly start: string }
  readonly records: number
  readonly firstSettledAt: number
  readonly lanes: ReadonlyArray<readonly [lane: string, nonces: unknown]>
  readonly unsettled: ReadonlyArray<readonly [id: string, offset: number]>
}

export interface Table {
  readonly summary: Summary
  readonly find: (name: string) => number | undefined
  readonly rows: () => Generator<Buffer>
  readonly close: () => void
}

const tableVersion = 2
// A row is a name's hash and an offset. Rows are sorted by hash.
const hashSize = 16
const rowSize = hashSize + 6
const rowsPerChunk = 4096

const sha256 = (data: string | Uint8Array): Buffer => createHash("sha256").update(data).digest()

const hashOf = (name: string): Buffer => sha256(name).subarray(0, hashSize)

function* chunksOf(fd: number, start: number, end: number): Generator<Buffer> {
  for (let offset = start; offset < end; offset += rowsPerChunk * rowSize) {
    const chunk = Buffer.allocUnsafe(Math.min(rowsPerChunk * rowSize, end - offset))
    readSync(fd, chunk, 0, chunk.length, offset)
    yield chunk
  }
}

// A damaged index would make a paid key look new, so all of it is checked: a million keys take a few hundredths of a second.
const isIntact = (fd: number, end: number): boolean => {
  const hash = createHash("sha256")
  for (const chunk of chunksOf(fd, 0, end)) hash.update(chunk)
  return end > 0 && hash.digest().equals(chunksOf(fd, end, end + 32).next().value)
}

/** `undefined` when it is missing or of no use. */
export const openTable = (path: string): Table | undefined => {
  let fd: number
  try {
    fd = openSync(path, "r")
  } catch {
    return undefined
  }
  const end = fstatSync(fd).size - 32
  const first = isIntact(fd, end) ? lineAt(fd, 0) : undefined
  const summary: (Summary & { readonly version: number }) | undefined = first && JSON.parse(first.text)
  if (first === undefined || summary?.version !== tableVersion) return void closeSync(fd)
  const row = Buffer.allocUnsafe(rowSize)
  return {
    summary,
    find: (name) => {
      const hash = hashOf(name)
      const key = hash.readUIntBE(0, 6)
      // Hashes are spread evenly, so a row is near where its value puts it: a few reads find it, where halving takes twenty.
      for (let low = 0, high = (end - first.end) / rowSize, lowKey = 0, highKey = 2 ** 48; low < high; ) {
        const share = (key - lowKey) / (highKey - lowKey + 1)
        const guess = low + Math.floor(share * (high - low))
        readSync(fd, row, 0, rowSize, first.end + guess * rowSize)
        const order = hash.compare(row, 0, hashSize)
        if (order === 0) return row.readUIntBE(hashSize, 6)
        if (order < 0) [high, highKey] = [guess, row.readUIntBE(0, 6)]
        else [low, lowKey] = [guess + 1, row.readUIntBE(0, 6)]
      }
      return undefined
    },
    rows: () => chunksOf(fd, first.end, end),
    close: () => closeSync(fd)
  }
}

const rowOf = ([name, offset]: readonly [string, number]): Buffer => {
  const row = Buffer.allocUnsafe(rowSize)
  hashOf(name).copy(row)
  row.writeUIntBE(offset, hashSize, 6)
  return row
}

/** The index of the first row of a chunk that is not below this one's hash. */
const lowerBound = (chunk: Buffer, row: Buffer): number => {
  let low = 0
  for (let high = chunk.length / rowSize; low < high; ) {
    const middle = (low + high) >> 1
    if (row.compare(chunk, middle * rowSize, middle * rowSize + hashSize, 0, hashSize) > 0) low = middle + 1
    else high = middle
  }
  return low
}

function* merge(old: Iterable<Buffer>, added: ReadonlyArray<Buffer>): Generator<Buffer> {
  let next = 0
  for (const chunk of old) {
    const parts: Array<Buffer> = []
    let from = 0
    for (; next < added.length; next++) {
      const row = added[next]!
      const at = lowerBound(chunk, row) * rowSize
      if (at === chunk.length) break
      parts.push(chunk.subarray(from, at), row)
      from = row.compare(chunk, at, at + hashSize, 0, hashSize) === 0 ? at + rowSize : at
    }
    yield Buffer.concat([...parts, chunk.subarray(from)])
  }
  yield Buffer.concat(added.slice(next))
}

/** Writes a table with the old one's rows and these newer places. */
export const writeTable = (
  path: string,
  summary: Summary,
  old: Table | undefined,
  places: ReadonlyMap<string, number>
): Promise<void> => {
  const added = Array.from(places, rowOf).sort(Buffer.compare)
  function* chunks(): Generator<Uint8Array> {
    const first = Buffer.from(`${JSON.stringify({ version: tableVersion, ...summary })}\n`)
    const hash = createHash("sha256").update(first)
    yield first
    for (const chunk of merge(old?.rows() ?? [], added)) {
      hash.update(chunk)
      yield chunk
    }
    yield hash.digest()
  }
  return replaceFile(path, chunks())
}
