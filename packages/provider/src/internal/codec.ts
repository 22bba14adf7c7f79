import { Address, type Hex, InvalidValue, lowerHex, Quantity } from "@effect-web3/primitives"
import { Either, Option, Predicate } from "effect"

/** Checks a value and converts it, from the wire or to it. Run it with `attempt`. */
export type Codec<A> = (input: unknown) => A

/** A field that is left out when it is null or missing. */
export interface Optional<A> {
  readonly optional: Codec<A>
}

type Fields = Record<string, Codec<unknown> | Optional<unknown>>

/** The type that `struct` gives. */
export type Shape<F> = {
  readonly [K in keyof F as F[K] extends Optional<unknown> ? never : K]: F[K] extends Codec<infer A> ? A : never
} & {
  readonly [K in keyof F as F[K] extends Optional<unknown> ? K : never]?: F[K] extends Optional<infer A> ? A : never
}

/** Thrown, since an Either for each field would cost more than the parsing. It never leaves `attempt`. */
class Mismatch {
  path = ""
  constructor(readonly problem: string) {}
}

const describe = (input: unknown): string => {
  if (typeof input === "string") return input.length <= 48 ? JSON.stringify(input) : `${input.length} characters`
  return Predicate.isObject(input) ? (Array.isArray(input) ? "an array" : "an object") : String(input)
}

export const mismatch = (expected: string, input: unknown): never => {
  throw new Mismatch(new InvalidValue({ expected, received: describe(input) }).message)
}

const within = (error: unknown, step: string): unknown => {
  if (error instanceof Mismatch) error.path = step + error.path
  return error
}

/** The converted value, or where and how the input is wrong. */
export const attempt = <A>(codec: Codec<A>, input: unknown, name: string): Either.Either<A, string> => {
  try {
    return Either.right(codec(input))
  } catch (error) {
    if (error instanceof Mismatch) return Either.left(`${name}${error.path}: ${error.problem}`)
    throw error
  }
}

const mismatchOf = ({ message }: InvalidValue): Mismatch => new Mismatch(message)

const unwrap = <A>(parsed: Either.Either<A, InvalidValue>): A => Either.getOrThrowWith(parsed, mismatchOf)

const isAbsent = (input: unknown): input is null | undefined => input === null || input === undefined

export const optional = <A>(codec: Codec<A>): Optional<A> => ({ optional: codec })

export const orElse =
  <A, const B>(codec: Codec<A>, fallback: B): Codec<A | B> =>
  (input) =>
    isAbsent(input) ? fallback : codec(input)

export const nullable = <A>(codec: Codec<A>): Codec<A | null> => orElse(codec, null)

export const option =
  <A>(codec: Codec<A>): Codec<Option.Option<A>> =>
  (input) =>
    isAbsent(input) ? Option.none() : Option.some(codec(input))

export const array =
  <A>(codec: Codec<A>): Codec<ReadonlyArray<A>> =>
  (input) => {
    if (!Array.isArray(input)) return mismatch("an array", input)
    const output: Array<A> = []
    try {
      for (const item of input) output.push(codec(item))
    } catch (error) {
      throw within(error, `[${output.length}]`)
    }
    return output
  }

export const record =
  <K extends string, A>(key: Codec<K>, value: Codec<A>): Codec<Readonly<Record<K, A>>> =>
  (input) => {
    if (!Predicate.isRecord(input)) return mismatch("an object", input)
    const entries = Object.entries(input).map(([name, item]) => {
      const converted = key(name)
      try {
        return [converted, value(item)]
      } catch (error) {
        throw within(error, `.${converted}`)
      }
    })
    return Object.fromEntries(entries)
  }

const structOf = <F extends Fields>(fields: F, isStrict: (name: string) => boolean): Codec<Shape<F>> => {
  const plan = new Map(
    Object.entries(fields).map(([name, field]) => {
      const isOptional = typeof field !== "function"
      return [name, { codec: isOptional ? field.optional : field, isOptional }]
    })
  )
  const required = [...plan].filter(([, { isOptional }]) => !isOptional)
  // A node gives its keys in the same order each time, so the last input's fields are tried before the Map.
  const lastNames: Array<string> = []
  const lastFields: Array<ReturnType<typeof plan.get>> = []
  const fieldAt = (position: number, name: string) => {
    if (lastNames[position] === name) return lastFields[position]
    const field = plan.get(name)
    if (position < 64) [lastNames[position], lastFields[position]] = [name, field]
    return field
  }
  const onMismatch = (error: unknown, name: string) => {
    if (isStrict(name) || !(error instanceof Mismatch)) throw within(error, `.${name}`)
  }
  return (input) => {
    if (!Predicate.isRecord(input)) return mismatch("an object", input)
    const output: Record<string, unknown> = { ...input }
    let missing = required.length
    let position = 0
    // By the input's keys, which the engine reads much faster than names from a list.
    for (const name in input) {
      const field = fieldAt(position++, name)
      if (field === undefined) continue
      const value = input[name]
      if (!field.isOptional) missing--
      else if (isAbsent(value)) {
        delete output[name]
        continue
      }
      try {
        const converted = field.codec(value)
        if (typeof converted !== "string" || converted !== value) output[name] = converted
      } catch (error) {
        onMismatch(error, name)
      }
    }
    if (missing === 0) return output as Shape<F>
    for (const [name, { codec }] of required) {
      try {
        if (!Object.hasOwn(output, name)) output[name] = codec(undefined)
      } catch (error) {
        onMismatch(error, name)
      }
    }
    return output as Shape<F>
  }
}

/** Converts the fields that it knows, and keeps the others as they are. */
export const struct = <F extends Fields>(fields: F): Codec<Shape<F>> => structOf(fields, () => true)

/** A `struct` that also keeps a field as it is when it cannot be read, unless it is among the `strict` ones. */
export const lenientStruct = <F extends Fields>(fields: F, strict: ReadonlyArray<keyof F> = []): Codec<Shape<F>> =>
  structOf(fields, (name) => strict.includes(name))

export const anything: Codec<unknown> = (input) => input
export const text: Codec<string> = (input) => (typeof input === "string" ? input : mismatch("a string", input))
export const boolean: Codec<boolean> = (input) => (typeof input === "boolean" ? input : mismatch("a boolean", input))
export const float: Codec<number> = (input) => (typeof input === "number" ? input : mismatch("a number", input))

const hasPrefix = (text: string): boolean => text.charCodeAt(0) === 0x30 && text.charCodeAt(1) === 0x78

const hexWhere =
  (expected: string, fits: (length: number) => boolean): Codec<Hex> =>
  (input) => {
    const hex = lowerHex(input)
    return hex !== undefined && fits(hex.length) ? hex : mismatch(expected, input)
  }

/** For a field that neighbours mostly share, such as their block's hash. It must give a primitive. */
export const repeated = <A>(codec: Codec<A>): Codec<A> => {
  let last: { readonly input: unknown; readonly output: A } | undefined
  return (input) => {
    if (last === undefined || last.input !== input) last = { input, output: codec(input) }
    return last.output
  }
}

export const hex: Codec<Hex> = hexWhere("0x and an even number of hex digits", (length) => length % 2 === 0)
export const hash: Codec<Hex> = hexWhere("32 bytes (0x and 64 hex digits)", (length) => length === 66)
/** Ids and keys, which nodes give with any number of digits. */
export const hexDigits: Codec<Hex> = hexWhere("0x and hex digits", () => true)

/** Calldata and blooms, which are most of a block and seldom read: only the prefix is checked. */
export const bulk: Codec<Hex> = (input) =>
  typeof input === "string" && hasPrefix(input) ? (input.toLowerCase() as Hex) : mismatch("hex", input)

/** From a node, so a checksum is not looked at. */
export const address: Codec<Address> = hexWhere("an address (0x and 40 hex digits)", (length) => length === 42)

const digitValues = Int8Array.from({ length: 128 }, (_, code) =>
  "0123456789abcdef".indexOf(String.fromCharCode(code).toLowerCase())
)

/** The value of up to 13 digits, which a number holds exactly, or -1 if one is no digit. */
const valueOfDigits = (text: string, from: number, to: number): number => {
  let value = 0
  let found = 0
  for (let index = from; index < to; index++) {
    const digit = digitValues[text.charCodeAt(index)] ?? -1
    value = value * 16 + digit
    found |= digit
  }
  return found < 0 ? -1 : value
}

const hasDigitsUpTo = (most: number, input: unknown): input is string =>
  typeof input === "string" && input.length > 2 && input.length <= 2 + most && hasPrefix(input)

const smallQuantities = Array.from({ length: 64 }, (_, value) => BigInt(value))
const halves = new DataView(new ArrayBuffer(8))

/** Most quantities have at most 64 bits. Reading those from a view takes a fraction of the time of `BigInt`. */
const shortQuantity = (input: unknown): bigint | undefined => {
  if (!hasDigitsUpTo(16, input)) return undefined
  const middle = Math.max(2, input.length - 8)
  const high = valueOfDigits(input, 2, middle)
  const low = valueOfDigits(input, middle, input.length)
  if (high < 0 || low < 0) return undefined
  if (high === 0 && low < smallQuantities.length) return smallQuantities[low]
  halves.setUint32(0, high)
  halves.setUint32(4, low)
  return halves.getBigUint64(0)
}

/** Some nodes send a JSON number. */
export const quantity: Codec<bigint> = (input) => {
  const short = shortQuantity(input)
  if (short !== undefined) return short
  if (Number.isSafeInteger(input) && (input as number) >= 0) return BigInt(input as number)
  return unwrap(Quantity.parse(input))
}

/** Rounded from 2^53 up. Anyone can put such a nonce in an authorization, and it must not make a block unreadable. */
export const roundedCount: Codec<number> = (input) => {
  const short = hasDigitsUpTo(13, input) ? valueOfDigits(input, 2, input.length) : -1
  return short >= 0 ? short : Number(quantity(input))
}

export const count: Codec<number> = (input) => {
  const value = roundedCount(input)
  return value <= Number.MAX_SAFE_INTEGER ? value : mismatch("a quantity below 2^53", input)
}

export const toAddress: Codec<Address> = (input) => unwrap(Address.parse(input))

export const toQuantity: Codec<Hex> = (input) => unwrap(Quantity.format(input as bigint))

/** A quantity from a whole number, or from hex that may have leading zeros. */
export const toQuantityOrHex: Codec<Hex> = (input) => toQuantity(typeof input === "string" ? quantity(input) : input)

export const toWord: Codec<Hex> = (input) => {
  const value = typeof input === "string" ? hexDigits(input) : toQuantity(input)
  return value.length <= 66 ? `0x${value.slice(2).padStart(64, "0")}` : mismatch("at most 32 bytes", input)
}
