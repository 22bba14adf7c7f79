// After its header, a Journal file has one line for each change: a checksum, a space and JSON.
import { createHash } from "node:crypto"
import { Predicate } from "effect"
import { JournalError } from "../../Errors.js"
import * as Format from "../../JournalFormat.js"

/** The state of an entry and its lane after a change, as far as finding them again needs it. */
export interface Record {
  readonly lane: string
  readonly id: string
  /** As stored. They are checked when they are used. */
  readonly nonces: unknown
  /** `null` when the entry was removed. Its other fields are checked when it is used. */
  readonly entry: {
    readonly nonce: number
    readonly outcome?: { readonly result: string; readonly settledAt: number }
  } | null
}

export const corrupt = (path: string, problem: string, remedy = "It was left as it is."): JournalError =>
  new JournalError({ reason: "Corrupt", message: `The Journal ${path} ${problem}. ${remedy}` })

export const newerVersion = (path: string, problem: string): JournalError =>
  new JournalError({ reason: "NewerVersion", message: `The Journal ${path} ${problem}. Upgrade effect-web3.` })

export const parseJson = (text: string): unknown => {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

const checksum = (json: string): string => createHash("sha256").update(json).digest("hex").slice(0, 8)

const lineOf = (lane: string, id: string, nonces: string, entry: string): string => {
  const json = `{"lane":${JSON.stringify(lane)},"id":${JSON.stringify(id)},"nonces":${nonces},"entry":${entry}}`
  return `${checksum(json)} ${json}\n`
}

export const encode = (lane: string, id: string, { entry, nonces }: Format.Slot<Format.Stored>): string =>
  lineOf(lane, id, Format.nonces.encode(nonces), entry === undefined ? "null" : Format.entry.encode(entry))

/** A line that holds only a lane's nonces, as they were stored. */
export const encodeLane = (lane: string, nonces: unknown): string => lineOf(lane, "", JSON.stringify(nonces), "null")

/** `undefined` when the line is not one that was written whole. It throws if a rewrite would drop a field of it. */
export const decode = (path: string, line: string): Record | undefined => {
  const json = line.slice(9).trimEnd()
  const record = checksum(json) === line.slice(0, 8) ? parseJson(json) : undefined
  if (!Predicate.isRecord(record)) return undefined
  const { lane, id, nonces, entry } = record
  if (typeof lane !== "string" || typeof id !== "string" || nonces === undefined || typeof entry !== "object") {
    return undefined
  }
  if (Object.keys(record).length > 4)
    throw newerVersion(path, "has a line with a field that this release does not know")
  return record as unknown as Record
}
