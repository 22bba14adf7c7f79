// The first line of a Journal file. It counts the records that were reported as written, so that a file which has lost
// some can tell. The count has a fixed width and is overwritten in place.
import { randomUUID } from "node:crypto"
import { corrupt, newerVersion, parseJson } from "./record.js"

const formatName = "effect-web3-journal"
const formatVersion = 2
const countWidth = 12
const countField = /"records":"(?=\d{12}")/

export interface Header {
  /** Names this very file, so that an index of another is not used with it. */
  readonly generation: string
  /** The count, and its place in bytes. Version 1 has none. */
  readonly count: { readonly value: number; readonly offset: number } | undefined
}

export const encodeCount = (records: number): string => String(records).padStart(countWidth, "0")

/** The header of a new file. */
export const create = (): string =>
  `${JSON.stringify({ format: formatName, version: formatVersion, records: encodeCount(0), generation: randomUUID() })}\n`

/** It throws a `JournalError`. */
export const decode = (path: string, line: string): Header => {
  const fields = (parseJson(line.trim()) ?? {}) as { readonly [field: string]: unknown }
  const { format, version, records, generation, ...unknown } = fields
  if (format !== formatName) throw corrupt(path, "is some other file")
  if (typeof version === "number" && version > formatVersion) {
    throw newerVersion(path, `has format version ${version}, and this release reads ${formatVersion}`)
  }
  const field = countField.exec(line)
  if (typeof generation !== "string" || !(version === 1 || (version === formatVersion && field !== null))) {
    throw corrupt(path, "has a damaged header")
  }
  if (Object.keys(unknown).length > 0) throw newerVersion(path, "has a header field that this release does not know")
  if (version === 1 || field === null) return { generation, count: undefined }
  const offset = Buffer.byteLength(line.slice(0, field.index)) + field[0].length
  return { generation, count: { value: Number(records), offset } }
}
