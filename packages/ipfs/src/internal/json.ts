import { Either } from "effect"
import { IpfsError } from "../IpfsError.js"

/** JSON for a user's value. Numbers that JSON would turn into null are refused. */
export const toJson = (command: string, value: unknown): Either.Either<string, IpfsError> => {
  const invalid = () =>
    new IpfsError({
      reason: "InvalidInput",
      command,
      detail: "the value must be plain JSON: no bigint, bytes, NaN or cycle"
    })
  let lossy = false
  const watch = function (this: Record<string, unknown>, key: string, item: unknown) {
    lossy ||= this[key] instanceof Uint8Array || (typeof item === "number" && !Number.isFinite(item))
    return item
  }
  return Either.filterOrLeft(
    Either.try({ try: () => JSON.stringify(value, watch), catch: invalid }),
    (text) => text !== undefined && !lossy,
    invalid
  )
}
