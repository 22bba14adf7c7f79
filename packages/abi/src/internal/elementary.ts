import { Address, Units } from "@effect-web3/primitives"
import { Either } from "effect"
import type { Coder } from "./coder.js"
import { digitsOf, padLeft, padRight, word } from "./digits.js"
import { Fault, mismatch } from "./fault.js"

const oneWord = (type: string, coder: Pick<Coder, "encode" | "decode" | "pack">): Coder => ({
  type,
  isDynamic: false,
  headSize: 32,
  ...coder
})

const outOfRange = (type: string): Fault => new Fault(`the word is out of range for ${type}`)

const integer = (isSigned: boolean, bits: number, type = `${isSigned ? "" : "u"}int${bits}`): Coder => {
  const max = (1n << BigInt(isSigned ? bits - 1 : bits)) - 1n
  const min = isSigned ? -max - 1n : 0n
  const size = bits / 8
  const range = bits <= 64 ? `${min} to ${max}` : isSigned ? `-2^${bits - 1} to 2^${bits - 1}-1` : `0 to 2^${bits}-1`
  const expected = `${type} (a ${bits <= 48 ? "whole number" : "bigint"} from ${range})`
  const encode = (value: unknown): string => {
    const whole = typeof value === "number" && Number.isSafeInteger(value) ? BigInt(value) : value
    if (typeof whole !== "bigint" || whole < min || whole > max) throw mismatch(expected, value)
    return padLeft((whole < 0n ? BigInt.asUintN(256, whole) : whole).toString(16))
  }
  return oneWord(type, {
    encode,
    pack: (value) => encode(value).slice(-2 * size),
    decode: (reader, at) => {
      const start = at + 32 - size
      const isNegative = isSigned && reader.bytes[start]! >= 0x80
      if (!reader.isFilled(at, start, isNegative ? 0xff : 0)) throw outOfRange(type)
      if (bits <= 48) return isSigned ? reader.bytes.readIntBE(start, size) : reader.bytes.readUIntBE(start, size)
      return isNegative ? BigInt.asIntN(256, reader.unsigned(at)) : reader.unsigned(at)
    }
  })
}

const fixedPoint = (isSigned: boolean, bits: number, decimals: number): Coder => {
  const type = `${isSigned ? "" : "u"}fixed${bits}x${decimals}`
  const scaled = integer(isSigned, bits, type)
  const encode = (value: unknown): string => {
    try {
      return scaled.encode(Either.getOrUndefined(Units.parse(value as string, decimals)))
    } catch {
      throw mismatch(`${type} (decimal text in range, with at most ${decimals} decimals)`, value)
    }
  }
  return oneWord(type, {
    encode,
    pack: (value) => encode(value).slice(-bits / 4),
    decode: (reader, at) => Units.format(BigInt(scaled.decode(reader, at) as number | bigint), decimals)
  })
}

const addressDigits = (value: unknown): string => {
  const parsed = Address.parse(value)
  if (Either.isLeft(parsed)) throw mismatch(parsed.left.expected, value)
  return parsed.right.slice(2)
}

const address = (): Coder =>
  oneWord("address", {
    encode: (value) => padLeft(addressDigits(value)),
    pack: addressDigits,
    decode: (reader, at) => {
      if (!reader.isFilled(at, at + 12, 0)) throw outOfRange("address")
      return reader.hex(at + 12, at + 32)
    }
  })

const boolDigits = (value: unknown): string => {
  if (typeof value !== "boolean") throw mismatch("a boolean", value)
  return value ? "01" : "00"
}

const bool = (): Coder =>
  oneWord("bool", {
    encode: (value) => word(boolDigits(value) === "01" ? 1 : 0),
    pack: boolDigits,
    decode: (reader, at) => {
      const last = reader.bytes[at + 31]!
      if (last > 1 || !reader.isFilled(at, at + 31, 0)) throw outOfRange("bool")
      return last === 1
    }
  })

const fixedBytes = (size: number, type = `bytes${size}`): Coder => {
  const pack = (value: unknown): string => {
    const digits = digitsOf(value)
    if (digits?.length !== size * 2) throw mismatch(`${type} (0x and ${size * 2} hex digits)`, value)
    return digits
  }
  return oneWord(type, {
    encode: (value) => padRight(pack(value)),
    pack,
    decode: (reader, at) => {
      if (!reader.isFilled(at + size, at + 32, 0)) throw outOfRange(type)
      return reader.hex(at, at + size)
    }
  })
}

export const bytesDigits = (value: unknown): string => {
  const digits = digitsOf(value)
  if (digits === undefined) throw mismatch("bytes (0x and an even number of hex digits)", value)
  return digits
}

const loneSurrogate = /\p{Surrogate}/u

const textDigits = (value: unknown): string => {
  if (typeof value !== "string") throw mismatch("a string", value)
  if (loneSurrogate.test(value)) throw new Fault("the string has half of a surrogate pair, which UTF-8 cannot hold")
  return Buffer.from(value, "utf8").toString("hex")
}

const byteString = (type: "bytes" | "string"): Coder => {
  const pack = type === "bytes" ? bytesDigits : textDigits
  return {
    type,
    isDynamic: true,
    headSize: 32,
    pack,
    encode: (value) => {
      const digits = pack(value)
      return word(digits.length / 2) + padRight(digits)
    },
    // The padding is not required, since old compilers left it out. Nor is valid UTF-8: Solidity does not check it,
    // so anyone could stop a log follower with one bad string.
    decode: (reader, at) => {
      reader.claim(at, 32)
      const end = at + 32 + reader.count(at)
      reader.claim(at + 32, end - at - 32)
      return type === "bytes" ? reader.hex(at + 32, end) : reader.bytes.toString("utf8", at + 32, end)
    }
  }
}

const isWidth = (bits: number): boolean => bits % 8 === 0 && bits <= 256

/** The coder of a type that is neither an array nor a tuple. */
export const elementary = (type: string): Coder | undefined => {
  if (type === "address") return address()
  if (type === "bool") return bool()
  if (type === "bytes" || type === "string") return byteString(type)
  if (type === "function") return fixedBytes(24, type)
  if (type === "byte") return fixedBytes(1)
  const bytes = /^bytes([1-9]\d?)$/.exec(type)
  if (bytes) return Number(bytes[1]) <= 32 ? fixedBytes(Number(bytes[1])) : undefined
  const int = /^(u?)int([1-9]\d{0,2})?$/.exec(type)
  if (int) return isWidth(Number(int[2] ?? 256)) ? integer(int[1] === "", Number(int[2] ?? 256)) : undefined
  const fixed = /^(u?)fixed(?:([1-9]\d{0,2})x([1-9]?\d))?$/.exec(type)
  if (fixed === null) return undefined
  const [bits, decimals] = [Number(fixed[2] ?? 128), Number(fixed[3] ?? 18)]
  return isWidth(bits) && decimals <= 80 ? fixedPoint(fixed[1] === "", bits, decimals) : undefined
}
