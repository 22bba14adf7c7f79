import { Either, Schema as S } from "effect"
import type { InvalidValue } from "./InvalidValue.js"
import { invalid, stringSchema } from "./internal/parsing.js"

const maxLength = 130

/** Reads a JSON-RPC quantity such as `"0x2a"`. Leading zeros are against the specification, and some nodes send them. */
export const parse = (input: unknown): Either.Either<bigint, InvalidValue> => {
  // `BigInt` checks the digits itself, except that it allows white space after them.
  if (typeof input === "string" && input.length <= maxLength && input.startsWith("0x") && input.trimEnd() === input) {
    try {
      return Either.right(BigInt(input))
    } catch {
      // Refused below.
    }
  }
  return invalid("a quantity (0x and hex digits)", input)
}

/** Writes a whole number from zero up as a JSON-RPC quantity. */
export const format = (value: bigint | number): Either.Either<`0x${string}`, InvalidValue> =>
  (typeof value === "bigint" || Number.isSafeInteger(value)) && value >= 0
    ? Either.right(`0x${value.toString(16)}` as const)
    : invalid("a whole number from zero up", String(value))

const parseNumber = (text: string): Either.Either<number, InvalidValue> =>
  Either.flatMap(parse(text), (value) =>
    value <= Number.MAX_SAFE_INTEGER ? Either.right(Number(value)) : invalid("a quantity below 2^53", text)
  )

/** A quantity as a `bigint`. */
export const Schema: S.Schema<bigint, string> = stringSchema("Quantity", S.BigIntFromSelf, parse, format)

/** A quantity as a `number`, for nonces, indexes and chain ids. */
export const NumberSchema: S.Schema<number, string> = stringSchema("Quantity", S.Number, parseNumber, format)
