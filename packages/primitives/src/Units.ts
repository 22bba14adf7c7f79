import { Either } from "effect"
import type { InvalidValue } from "./InvalidValue.js"
import { invalid } from "./internal/parsing.js"

const decimalsOf = {
  wei: 0,
  babbage: 3,
  lovelace: 6,
  shannon: 9,
  gwei: 9,
  szabo: 12,
  finney: 15,
  ether: 18,
  kether: 21
} as const

/** The name of a unit of ether. */
export type Unit = keyof typeof decimalsOf

const maxDecimals = 255
const maxLength = 1024
const decimal = /^(-?)(?=\.?\d)(\d*)(?:\.(\d*))?$/

const isUnit = (name: string): name is Unit => Object.hasOwn(decimalsOf, name)

const scale = (unit: Unit | number): Either.Either<number, InvalidValue> => {
  const decimals = typeof unit === "number" ? unit : decimalsOf[unit]
  return Number.isInteger(decimals) && decimals >= 0 && decimals <= maxDecimals
    ? Either.right(decimals)
    : invalid(`a unit, or a number of decimals from 0 to ${maxDecimals}`, unit)
}

/**
 * An amount in its smallest unit, from decimal text: `parse("1.5", 6)` is `1500000n`.
 * More precision than the unit has is refused, never rounded.
 */
export const parse = (text: string, unit: Unit | number): Either.Either<bigint, InvalidValue> =>
  Either.flatMap(scale(unit), (decimals) => {
    const match = typeof text === "string" && text.length <= maxLength ? decimal.exec(text.trim()) : null
    if (match === null) return invalid('a decimal amount such as "1.5"', text)
    const [, sign, whole, fraction = ""] = match
    if (/[1-9]/.test(fraction.slice(decimals))) return invalid(`an amount with at most ${decimals} decimals`, text)
    return Either.right(BigInt(`${sign}0${whole}${fraction.slice(0, decimals).padEnd(decimals, "0")}`))
  })

/** Wei, from text that names its unit: `"1.2 ether"`, `"30 Gwei"`. */
export const parseWithUnit = (text: string): Either.Either<bigint, InvalidValue> => {
  const [amount = "", unit = "", ...rest] = String(text).trim().toLowerCase().split(/\s+/, 3)
  return isUnit(unit) && rest.length === 0
    ? parse(amount, unit)
    : invalid(`an amount and one of ${Object.keys(decimalsOf).join(", ")}`, text)
}

/** Exact decimal text, without trailing zeros: `format(1500000n, 6)` is `"1.5"`. It throws on an unknown unit. */
export const format = (amount: bigint, unit: Unit | number): string => {
  const decimals = Either.getOrThrowWith(scale(unit), (error) => error)
  const digits = (amount < 0n ? -amount : amount).toString().padStart(decimals + 1, "0")
  const point = digits.length - decimals
  const fraction = digits.slice(point).replace(/0+$/, "")
  return `${amount < 0n ? "-" : ""}${digits.slice(0, point)}${fraction === "" ? "" : `.${fraction}`}`
}

/** Wei from a literal amount. It throws on a malformed one: use `parse` for what users type. */
export type Literal = (amount: string | bigint) => bigint

const literal =
  (unit: Unit): Literal =>
  (amount) =>
    Either.getOrThrowWith(parse(typeof amount === "bigint" ? String(amount) : amount, unit), (error) => error)

/** 1 wei. */
export const wei: Literal = literal("wei")
/** 10^3 wei. */
export const babbage: Literal = literal("babbage")
/** 10^6 wei. */
export const lovelace: Literal = literal("lovelace")
/** 10^9 wei. */
export const shannon: Literal = literal("shannon")
/** 10^9 wei. */
export const gwei: Literal = literal("gwei")
/** 10^12 wei. */
export const szabo: Literal = literal("szabo")
/** 10^15 wei. */
export const finney: Literal = literal("finney")
/** 10^18 wei. */
export const ether: Literal = literal("ether")
/** 10^21 wei. */
export const kether: Literal = literal("kether")
