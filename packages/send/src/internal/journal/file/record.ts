// A Journal file is a header line, and then one line for each change: a checksum, a space and JSON.
import { createHash } from "node:crypto"
import { JournalError } from "../../../Errors.js"
import * as Format from "../../../JournalFormat.js"

const formatName = "effect-web3-journal"
const formatVersion = 1

/** The state of an entry and its lane after a change, as far as finding them again needs it. */
export interface Record {
  readonly lane: string
  readonly id: string
  readonly nonces: Format.Nonces
  /** `null` when the entry was removed. Its other fields are checked when it is used. */
  readonly entry: {
    readonly nonce: number
    readonly outcome?: { readonly result: string; readonly settledAt: number }
  } | null
}

export const corrupt = (path: string, problem: string): JournalError =>
  new JournalError({ reason: "Corrupt", message: `The Journal ${path} ${problem}. It was left as it is.` })

/** `generation` names this very file, so that an index of another is not used with it. */
export const header = (generation: string): string =>
  `${JSON.stringify({ format: formatName, version: formatVersion, generation })}\n`

const parseJson = (text: string): unknown => {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

/** The file's generation. It throws a `JournalError`. */
export const readHeader = (path: string, line: string): string => {
  const { format, version, generation } = (parseJson(line.trim()) ?? {}) as { readonly [field: string]: unknown }
  if (format !== formatName) throw corrupt(path, "is some other file")
  if (typeof version === "number" && version > formatVersion) {
    const message = `The Journal ${path} has format version ${version}, and this release reads ${formatVersion}. Upgrade effect-web3.`
    throw new JournalError({ reason: "NewerVersion", message })
  }
  if (version !== formatVersion || typeof generation !== "string") throw corrupt(path, "has a damaged header")
  return generation
}

const checksum = (json: string): string => createHash("sha256").update(json).digest("hex").slice(0, 8)

export const encode = (lane: string, id: string, { entry, nonces }: Format.Slot): string => {
  const stored = entry === undefined ? "null" : Format.entry.encode(entry)
  const json = `{"lane":${JSON.stringify(lane)},"id":${JSON.stringify(id)},"nonces":${Format.nonces.encode(nonces)},"entry":${stored}}`
  return `${checksum(json)} ${json}\n`
}

/** `undefined` when the line is not one that was written whole. */
export const decode = (line: string): Record | undefined => {
  const json = line.slice(9).trimEnd()
  return checksum(json) === line.slice(0, 8) ? (parseJson(json) as Record | undefined) : undefined
}
