import { Either } from "effect"
import { InvalidQuery } from "./internal/condition.js"

/** How a field is compared. Only numbers have an order. */
export type Operator = "==" | "!=" | "<" | "<=" | ">" | ">="

/** One condition of the legacy API. Several must all hold. */
export type Filter =
  | { readonly field: "balance" | "expires" | "height"; readonly op: Operator; readonly value: bigint }
  | { readonly field: "code" | "owner" | "name" | "data"; readonly op: "==" | "!="; readonly value: string }

/** Conditions, or their text: `balance:0..1000 code:!=`. */
export type Filters = string | ReadonlyArray<Filter>

const refuse = (message: string) => Either.left(new InvalidQuery({ message }))

const longest = 100_000
const largest = 2n ** 63n - 1n

const isNumeric = (field: string): boolean => field === "balance" || field === "expires" || field === "height"

const condition = (field: string, op: string, value: unknown): Either.Either<Filter, InvalidQuery> => {
  if (isNumeric(field)) {
    if (!/^([=!]=|[<>]=?)$/.test(op)) return refuse(`${field} is compared with ==, !=, <, <=, > or >=`)
    return /^\d{1,19}$/.test(String(value)) && BigInt(String(value)) <= largest
      ? Either.right({ field, op, value: BigInt(String(value)) } as Filter)
      : refuse(`${field} takes a whole number from 0 to 2^63 - 1`)
  }
  if (field !== "code" && field !== "owner" && field !== "name" && field !== "data") {
    const known = "balance, code, expires, owner, name, data and height"
    return refuse(`${JSON.stringify(String(field).slice(0, 40))} is not a field. The fields are ${known}`)
  }
  if (op !== "==" && op !== "!=") return refuse(`${field} is compared with == or !=`)
  if (typeof value !== "string") return refuse(`${field} takes text`)
  if (field === "name" || field === "data") return Either.right({ field, op, value })
  const digits = value.replace(/^0x/, "").toUpperCase()
  const isValid = /^[0-9A-F]*$/.test(digits) && (field === "owner" ? digits.length === 40 : digits.length % 2 === 0)
  return isValid
    ? Either.right({ field, op, value: digits })
    : refuse(`${field} takes ${field === "owner" ? "an address" : "whole bytes in hex"}`)
}

const term = (text: string): Array<Either.Either<Filter, InvalidQuery>> => {
  const [, name, op, value = ""] = /^([^:]*):([=!]=|[<>]=?)?(.*)$/s.exec(text) ?? []
  if (name === undefined) return [refuse(`${JSON.stringify(text.slice(0, 40))} is not of the form field:value`)]
  const field = name.toLowerCase()
  const ends = value.split("..")
  if (op !== undefined || !isNumeric(field) || ends.length !== 2) return [condition(field, op ?? "==", value)]
  return ends.flatMap((end, index) => (end === "*" ? [] : [condition(field, index === 0 ? ">=" : "<=", end)]))
}

/** Checks conditions, or reads them from text. A range `a..b` includes its ends, and `*` leaves one open. */
export const parse = (filters: Filters): Either.Either<ReadonlyArray<Filter>, InvalidQuery> => {
  if (Array.isArray(filters)) return Either.all(filters.map((each) => condition(each?.field, each?.op, each?.value)))
  if (typeof filters !== "string") return refuse("Filters are text, or an array of { field, op, value }")
  if (filters.length > longest) return refuse(`The filter has more than ${longest} characters`)
  // The documentation joins terms with +, which is a space in a URL.
  return Either.all((filters.match(/[^\s+]+/g) ?? []).flatMap(term))
}

/** The text of conditions, as the `q` of a REST route. It has no quoting, so it cannot hold every value. */
export const format = (filters: Filters): Either.Either<string, InvalidQuery> =>
  Either.flatMap(parse(filters), (conditions) => {
    const terms: Array<string> = []
    for (let index = 0; index < conditions.length; index++) {
      const [{ field, op, value }, next] = [conditions[index]!, conditions[index + 1]]
      if (/[\s+:*]|\.\.|^[=!<>]|\p{Surrogate}/u.test(`${value}`)) {
        return refuse(`${field}: filter text cannot hold spaces, + : * or .., or start with an operator`)
      }
      const isRange = op === ">=" && next?.op === "<=" && next.field === field
      terms.push(isRange ? `${field}:${value}..${next.value}` : `${field}:${op === "==" ? "" : op}${value}`)
      if (isRange) index++
    }
    return Either.right(terms.join(" "))
  })
