import { createRequire } from "node:module"
import { Either } from "effect"
import { ArtifactError } from "../ArtifactError.js"

export const refuse = (reason: ArtifactError["reason"], detail: string): Either.Either<never, ArtifactError> =>
  Either.left(new ArtifactError({ reason, detail }))

type Encoding = typeof import("@exodus/bytes/encoding-lite.js")

// `Artifact.parse` is synchronous, and few programs give it bytes, so the decoder is required when one does.
// A bundler follows only a bare `require`.
const encoding = (): Encoding => {
  try {
    return require("@exodus/bytes/encoding-lite.js")
  } catch {
    return createRequire(import.meta.url)("@exodus/bytes/encoding-lite.js")
  }
}

/** One signature a line, though a line may go on while a bracket is open. */
const signaturesIn = (text: string): Array<string> => {
  const signatures: Array<string> = []
  let depth = 0
  for (const line of text.split(/[\r\n]+/).map((line) => line.replace(/(\/\/|#).*/s, "").trim())) {
    if (line === "") continue
    if (depth > 0) signatures[signatures.length - 1] += ` ${line}`
    else signatures.push(line)
    for (const [bracket] of line.matchAll(/[(){}]/g)) depth += "({".includes(bracket) ? 1 : -1
  }
  return signatures
}

const looksLikeSignature = /^((function|event|error|struct)\s|[\w$]+\s*\()/

const decodeText = (text: string): Either.Either<unknown, ArtifactError> => {
  if (text === "") return refuse("Invalid", "It is empty")
  if (/^[[{"]/.test(text)) {
    try {
      const json: unknown = JSON.parse(text)
      return typeof json === "string" ? decodeText(json.trim()) : Either.right(json)
    } catch (cause) {
      return refuse("Invalid", `It is not valid JSON: ${(cause as Error).message.replace(/\s+/g, " ")}`)
    }
  }
  const signatures = signaturesIn(text)
  // Other text is not quoted, in case it is a file of secrets.
  return looksLikeSignature.test(signatures[0] ?? "")
    ? Either.right(signatures)
    : refuse("Invalid", "It is neither JSON nor a list of signatures")
}

/** JSON or a list of signatures, from bytes or text. Anything else is taken to be parsed already. */
export const decodeDocument = (input: unknown): Either.Either<unknown, ArtifactError> => {
  const text = input instanceof Uint8Array ? encoding().legacyHookDecode(input) : input
  return typeof text === "string" ? decodeText(text.trim()) : Either.right(text)
}

/** What is at a path in JSON of unknown shape. */
export const at = (json: unknown, ...path: ReadonlyArray<string>): unknown =>
  path.reduce<unknown>(
    (value, key) =>
      typeof value === "object" && value !== null && Object.hasOwn(value, key) ? value[key as never] : undefined,
    json
  )

export const entriesAt = (json: unknown, ...path: ReadonlyArray<string>): Array<[string, unknown]> => {
  const value = at(json, ...path)
  return typeof value === "object" && value !== null ? Object.entries(value) : []
}

export const textAt = (json: unknown, ...path: ReadonlyArray<string>): string | undefined => {
  const value = at(json, ...path)
  return typeof value === "string" && value !== "" ? value : undefined
}

/** Several tools put JSON inside a JSON string. */
export const embedded = (value: unknown): unknown => Either.getOrUndefined(decodeDocument(value))
