import { Either } from "effect"
import { AbiError } from "../AbiError.js"

/**
 * Thrown inside the codecs, which are too hot for an Either at each word. It gathers its path while it unwinds,
 * and `attempt` turns it into an `AbiError` at the package's edge.
 */
export class Fault {
  path = ""
  constructor(readonly detail: string) {}
}

// An address fits; a private key does not.
const longestQuoted = 48

export const describe = (value: unknown): string => {
  if (typeof value === "string") {
    return value.length <= longestQuoted
      ? JSON.stringify(value)
      : `${JSON.stringify(value.slice(0, 4))}… (${value.length} characters)`
  }
  if (typeof value === "bigint") return BigInt.asIntN(160, value) === value ? `${value}n` : "a bigint of over 160 bits"
  if (Number.isInteger(value) && !Number.isSafeInteger(value)) return `${value}, a number too large to be exact`
  if (Array.isArray(value)) return `an array of ${value.length}`
  if (typeof value === "object" && value !== null) return "an object"
  return typeof value === "function" || typeof value === "symbol" ? `a ${typeof value}` : String(value)
}

export const clip = (text: string, length = 120): string => (text.length > length ? `${text.slice(0, length)}…` : text)

export const mismatch = (expected: string, value: unknown): Fault =>
  new Fault(`expected ${expected}, got ${describe(value)}`)

/** Notes that a fault came from inside this member or element. */
export const within = (step: string | number, thrown: unknown): unknown => {
  if (thrown instanceof Fault) thrown.path = (typeof step === "number" ? `[${step}]` : `.${clip(step)}`) + thrown.path
  return thrown
}

export const toAbiError = (reason: AbiError["reason"], signature: string, thrown: unknown): AbiError => {
  if (!(thrown instanceof Fault)) throw thrown
  return new AbiError({
    reason,
    signature: clip(signature),
    path: thrown.path.replace(/^\./, ""),
    detail: thrown.detail
  })
}

export const attempt =
  <I, O>(reason: AbiError["reason"], signature: string, run: (input: I) => O) =>
  (input: I): Either.Either<O, AbiError> => {
    try {
      return Either.right(run(input))
    } catch (thrown) {
      return Either.left(toAbiError(reason, signature, thrown))
    }
  }
