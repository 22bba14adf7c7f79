// What the lines of a Journal file add up to, and where to find each name's last one.
import { lineAt } from "./disk.js"
import type { Record } from "./record.js"
import { openTable, type Table, writeTable } from "./table.js"

export const nonceName = (lane: string, nonce: number): string => `${lane}#${nonce}`

export class Contents {
  /** Each lane's nonces, as stored. */
  lanes = new Map<string, unknown>()
  /** The places of the entries that have no outcome. */
  unsettled = new Map<string, number>()
  records = 0
  /** No entry was settled before this time. */
  firstSettledAt = Number.MAX_SAFE_INTEGER
  private readonly places = new Map<string, number>()
  private table: Table | undefined
  private last = { offset: 0, start: "" }

  /** How many names are in memory only, and so are read again at each opening. */
  get unindexed(): number {
    return this.places.size
  }

  note({ lane, id, nonces, entry }: Record, line: string, offset: number): void {
    this.records++
    this.places.set(id, offset)
    this.lanes.set(lane, nonces)
    this.last = { offset, start: line.slice(0, 8) }
    if (entry === null || entry.outcome) this.unsettled.delete(id)
    else this.unsettled.set(id, offset)
    if (!entry?.outcome) return
    if (entry.outcome.settledAt < this.firstSettledAt) this.firstSettledAt = entry.outcome.settledAt
    if (/Mined|Reverted/.test(entry.outcome.result)) this.places.set(nonceName(lane, entry.nonce), offset)
  }

  placeOf(name: string): number | undefined {
    return this.places.get(name) ?? this.table?.find(name)
  }

  /** Starts from the index. Gives the records that it has seen in this file, and where it ends if it still fits. */
  loadIndex(path: string, fd: number, generation: string): { readonly records: number; readonly end?: number } {
    const table = openTable(path)
    if (table === undefined) return { records: 0 }
    const { summary } = table
    const isOwn = summary.generation === generation
    const line = isOwn ? lineAt(fd, summary.last.offset) : undefined
    if (line?.end !== summary.covered || !line.text.startsWith(summary.last.start)) {
      table.close()
      return { records: isOwn ? summary.records : 0 }
    }
    this.table = table
    this.lanes = new Map(summary.lanes)
    this.unsettled = new Map(summary.unsettled)
    this.records = summary.records
    this.firstSettledAt = summary.firstSettledAt
    this.last = summary.last
    return { records: summary.records, end: summary.covered }
  }

  async saveIndex(path: string, generation: string, covered: number): Promise<void> {
    const { firstSettledAt, last, records } = this
    const [lanes, unsettled] = [[...this.lanes], [...this.unsettled]]
    const summary = { generation, covered, last, records, firstSettledAt, lanes, unsettled }
    await writeTable(path, summary, this.table, this.places)
    const written = openTable(path)
    if (written === undefined) throw new Error("its index cannot be read back")
    this.table?.close()
    this.table = written
    this.places.clear()
  }

  close(): void {
    this.table?.close()
  }
}
