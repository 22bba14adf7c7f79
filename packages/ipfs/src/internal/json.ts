import { Either, Redacted } from "effect"
import { IpfsError } from "../IpfsError.js"

/** Whether JSON would write it as `null`, `{}` or other text than it holds. */
const isLost = (given: unknown, written: unknown): boolean => {
  if (given instanceof Uint8Array || Redacted.isRedacted(given)) return true
  if (typeof written === "number") return !Number.isFinite(written)
  return !/ (Object|Array|String|Boolean|Null|Undefined)]$/.test(Object.prototype.toString.call(written))
}

/** Whether JSON text has an integer that parsing would round. */
export const wouldRound = (text: string): boolean => {
  let isInString = false
  for (const [token] of text.matchAll(/\\.|"|-?\d[\d.eE+-]*/gs)) {
    if (token === '"') isInString = !isInString
    else if (!isInString && /^-?\d{16,}$/.test(token) && String(Number(token)) !== token) return true
  }
  return false
}

/** JSON for a user's value. What it cannot hold is refused, but for an object's undefined fields. */
export const toJson = (command: string, value: unknown): Either.Either<string, IpfsError> => {
  const invalid = () =>
    new IpfsError({
      reason: "InvalidInput",
      command,
      detail: "the value must be plain JSON: no bigint, bytes, Map, Set, Redacted, NaN or cycle"
    })
  let lossy = false
  const watch = function (this: Record<string, unknown>, key: string, item: unknown) {
    lossy ||= isLost(this[key], item) || (item === undefined && Array.isArray(this))
    return item
  }
  return Either.filterOrLeft(
    Either.try({ try: () => JSON.stringify(value, watch), catch: invalid }),
    (text) => text !== undefined && !lossy,
    invalid
  )
}
