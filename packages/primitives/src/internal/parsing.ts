import { Either, ParseResult, Schema } from "effect"
import { InvalidValue } from "../InvalidValue.js"

// An address fits; a private key does not.
const longestQuoted = 48

const describe = (input: unknown): string => {
  if (typeof input === "string") {
    return input.length <= longestQuoted
      ? JSON.stringify(input)
      : `${JSON.stringify(input.slice(0, 4))}… (${input.length} characters)`
  }
  if (input === null || input === undefined) return String(input)
  if (typeof input === "number") return `the number ${input}`
  return `a value of type ${typeof input}`
}

export const invalid = (expected: string, input: unknown): Either.Either<never, InvalidValue> =>
  Either.left(new InvalidValue({ expected, received: describe(input) }))

/** A Schema from a string whose failures read as the parser's do. */
export const stringSchema = <A>(
  identifier: string,
  type: Schema.Schema<A>,
  decode: (text: string) => Either.Either<A, InvalidValue>,
  encode: (value: A) => Either.Either<string, InvalidValue>
): Schema.Schema<A, string> =>
  Schema.annotations(
    Schema.transformOrFail(Schema.String, type, {
      strict: true,
      decode: (text, _, ast) => Either.mapLeft(decode(text), (error) => new ParseResult.Type(ast, text, error.message)),
      encode: (value, _, ast) =>
        Either.mapLeft(encode(value), (error) => new ParseResult.Type(ast, value, error.message))
    }),
    { identifier }
  )

export const prefixed = Schema.String as unknown as Schema.Schema<`0x${string}`>
