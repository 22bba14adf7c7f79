import { Address, Hex, lowerHex, Units } from "@effect-web3/primitives"
import { Either } from "effect"
import type { Coder } from "./coder.js"
import { placeOf } from "./digits.js"
import { Fault, mismatch } from "./fault.js"
import { encode, type Writer } from "./Writer.js"

/** A type that takes one word, of which the bytes `from` and `to` hold its value. */
const oneWord = (type: string, from: number, to: number, { decode, write }: Pick<Coder, "write" | "decode">): Coder => {
  const coder: Coder = {
    type,
    isDynamic: false,
    headSize: 32,
    pack: (value) => encode(coder, value).slice(placeOf(from), placeOf(to)),
    write,
    decode
  }
  return coder
}

const outOfRange = (type: string): Fault => new Fault(`the word is out of range for ${type}`)

const integer = (isSigned: boolean, bits: number, type = `${isSigned ? "" : "u"}int${bits}`): Coder => {
  const max = (1n << BigInt(isSigned ? bits - 1 : bits)) - 1n
  const min = isSigned ? -max - 1n : 0n
  const size = bits / 8
  const range = bits <= 64 ? `${min} to ${max}` : isSigned ? `-2^${bits - 1} to 2^${bits - 1}-1` : `0 to 2^${bits}-1`
  const expected = `${type} (a ${bits <= 48 ? "whole number" : "bigint"} from ${range})`
  return oneWord(type, 32 - size, 32, {
    write: (writer, at, value) => {
      const whole = typeof value === "number" && Number.isSafeInteger(value) ? BigInt(value) : value
      if (typeof whole !== "bigint" || whole < min || whole > max) throw mismatch(expected, value)
      writer.unsigned(at, isSigned && whole < 0n ? BigInt.asUintN(256, whole) : whole)
    },
    decode: (reader, at) => {
      const start = at + 32 - size
      const isNegative = isSigned && reader.byte(start) >= 0x80
      if (!reader.isFilled(at, start, isNegative ? 0xff : 0)) throw outOfRange(type)
      return bits <= 48
        ? (reader.uint32(at + 24) | 0) * 2 ** 32 + reader.uint32(at + 28)
        : reader.integer(at, isNegative)
    }
  })
}

const fixedPoint = (isSigned: boolean, bits: number, decimals: number): Coder => {
  const type = `${isSigned ? "" : "u"}fixed${bits}x${decimals}`
  const scaled = integer(isSigned, bits, type)
  return oneWord(type, 32 - bits / 8, 32, {
    write: (writer, at, value) => {
      try {
        scaled.write(writer, at, Either.getOrUndefined(Units.parse(value as string, decimals)))
      } catch {
        throw mismatch(`${type} (decimal text in range, with at most ${decimals} decimals)`, value)
      }
    },
    decode: (reader, at) => Units.format(BigInt(scaled.decode(reader, at) as number | bigint), decimals)
  })
}

const isTextOf = (size: number, value: unknown): value is string =>
  typeof value === "string" && value.length === placeOf(size)

const address = (): Coder =>
  oneWord("address", 12, 32, {
    write: (writer, at, value) => {
      if (isTextOf(20, value) && writer.hex(at + 12, value) === "LowerCase") return
      // It has been written if it is hex, and what is left is its checksum.
      Either.getOrThrowWith(Address.parse(value), ({ expected }) => mismatch(expected, value))
    },
    decode: (reader, at) => {
      if (!reader.isFilled(at, at + 12, 0)) throw outOfRange("address")
      return reader.hex(at + 12, at + 32)
    }
  })

const bool = (): Coder =>
  oneWord("bool", 31, 32, {
    write: (writer, at, value) => {
      if (typeof value !== "boolean") throw mismatch("a boolean", value)
      if (value) writer.count(at, 1)
    },
    decode: (reader, at) => {
      const last = reader.byte(at + 31)
      if (last > 1 || !reader.isFilled(at, at + 31, 0)) throw outOfRange("bool")
      return last === 1
    }
  })

const fixedBytes = (size: number, type = `bytes${size}`): Coder =>
  oneWord(type, 0, size, {
    write: (writer, at, value) => {
      if (isTextOf(size, value) && writer.hex(at, value) !== "NotHex") return
      throw mismatch(`${type} (0x and ${size * 2} hex digits)`, value)
    },
    decode: (reader, at) => {
      if (!reader.isFilled(at + size, at + 32, 0)) throw outOfRange(type)
      return reader.hex(at, at + size)
    }
  })

const notBytes = (value: unknown): Fault => mismatch("bytes (0x and an even number of hex digits)", value)

export const bytesDigits = (value: unknown): string => {
  const hex = lowerHex(value)
  if (hex === undefined || hex.length % 2 !== 0) throw notBytes(value)
  return hex.slice(2)
}

const writeBytes = (writer: Writer, at: number, value: unknown): void => {
  if (typeof value !== "string" || value.length % 2 !== 0) throw notBytes(value)
  const size = Hex.size(value as Hex)
  writer.reserve(32 + size + (-size & 31))
  writer.count(at, size)
  if (writer.hex(at + 32, value) === "NotHex") throw notBytes(value)
}

const loneSurrogate = /\p{Surrogate}/u

const textHex = (value: unknown): Hex => {
  if (typeof value !== "string") throw mismatch("a string", value)
  if (loneSurrogate.test(value)) throw new Fault("the string has half of a surrogate pair, which UTF-8 cannot hold")
  return Hex.fromText(value)
}

const byteString = (type: "bytes" | "string"): Coder => ({
  type,
  isDynamic: true,
  headSize: 32,
  pack: type === "bytes" ? bytesDigits : (value) => textHex(value).slice(2),
  write: type === "bytes" ? writeBytes : (writer, at, value) => writeBytes(writer, at, textHex(value)),
  // The padding is not required, since old compilers left it out. Nor is valid UTF-8: Solidity does not check it,
  // so anyone could stop a log follower with one bad string.
  decode: (reader, at) => {
    reader.claim(at, 32)
    const end = at + 32 + reader.count(at)
    reader.claim(at + 32, end - at - 32)
    return type === "bytes" ? reader.hex(at + 32, end) : reader.text(at + 32, end)
  }
})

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
