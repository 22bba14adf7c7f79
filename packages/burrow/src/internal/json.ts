import { Either } from "effect"

const escapes: Record<string, string> = { "\\b": "\\u0008", "\\f": "\\u000c", "\\\\": "\\\\" }

const quote = (text: string): string =>
  JSON.stringify(text).replace(
    /\\[\\bf]|[<>&\u2028\u2029]/g,
    (found) => escapes[found] ?? `\\u${found.charCodeAt(0).toString(16).padStart(4, "0")}`
  )

/** JSON as Go writes it, which is what Burrow signs. Keys keep their order, and `undefined` members are left out. */
export const goJson = (value: unknown): string => {
  if (typeof value === "string") return quote(value)
  if (Array.isArray(value)) return `[${value.map(goJson).join(",")}]`
  if (typeof value !== "object" || value === null) return String(value)
  const members = Object.entries(value).filter(([, member]) => member !== undefined)
  return `{${members.map(([key, member]) => `"${key}":${goJson(member)}`).join(",")}}`
}

const quoteLongIntegers = (text: string): string => {
  let isInString = false
  return text.replace(/\\.|"|-?\d[\d.eE+-]*/gs, (token) => {
    if (token === '"') isInString = !isInString
    return !isInString && /^-?\d{16,}$/.test(token) ? `"${token}"` : token
  })
}

/** Parses JSON, and gives integers that a `number` may not hold as strings of digits. */
export const parseExact = (text: string): Either.Either<unknown, unknown> =>
  Either.try(() => JSON.parse(quoteLongIntegers(text)))
