import { isUtf8 } from "node:buffer"
import { Hex } from "@effect-web3/primitives"
import { Either } from "effect"
import * as Ss58 from "../Ss58.js"
import { type Codec, expected, Mismatch, make, type Reader, toBuffer, type Writer } from "./codec.js"
import { anyPrefix, isPrefix, toSs58 } from "./ss58.js"

const whole = (value: unknown, bits: number, signed: boolean): bigint => {
  if (typeof value === "bigint" || Number.isSafeInteger(value)) {
    const big = BigInt(value as number)
    if ((signed ? BigInt.asIntN(bits, big) : BigInt.asUintN(bits, big)) === big) return big
  }
  throw expected(
    `a whole number that fits ${signed ? "i" : "u"}${bits}${bits > 32 ? " (a bigint above 2^53)" : ""}`,
    value
  )
}

const writeLittleEndian = (writer: Writer, value: bigint, size: number): void => {
  for (let i = 0, rest = value; i < size; i++, rest >>= 8n) writer.byte(Number(rest & 0xffn))
}

export const readLittleEndian = (reader: Reader, size: number): bigint => {
  const { bytes } = reader
  const start = reader.take(size)
  let end = reader.at
  // Most amounts are small, and need no bigint arithmetic.
  while (end > start && bytes[end - 1] === 0) end--
  if (end === start) return 0n
  if (end - start <= 6) return BigInt(bytes.readUIntLE(start, end - start))
  let value = 0n
  for (; end - start > 6; end -= 6) value = (value << 48n) | BigInt(bytes.readUIntLE(end - 6, 6))
  return (value << BigInt(8 * (end - start))) | BigInt(bytes.readUIntLE(start, end - start))
}

const writeInteger = (bits: number, signed: boolean) => (writer: Writer, value: unknown) =>
  writeLittleEndian(writer, whole(value, bits, signed), bits / 8)

/** Up to 32 bits. */
export const small = (bits: number, signed: boolean): Codec<number> => {
  const size = bits / 8
  return make(
    signed
      ? (reader) => reader.bytes.readIntLE(reader.take(size), size)
      : (reader) => reader.bytes.readUIntLE(reader.take(size), size),
    writeInteger(bits, signed)
  )
}

/** From 64 bits. */
export const big = (bits: number, signed: boolean): Codec<bigint> =>
  make(
    signed
      ? (reader) => BigInt.asIntN(bits, readLittleEndian(reader, bits / 8))
      : (reader) => readLittleEndian(reader, bits / 8),
    writeInteger(bits, signed)
  )

const readCompact = (reader: Reader, bits: number): number | bigint => {
  const first = reader.byte()
  const mode = first & 3
  if (mode === 0) return first >> 2
  let value: number | bigint
  let least: number | bigint
  if (mode === 3) {
    const size = (first >> 2) + 4
    value = readLittleEndian(reader, size)
    least = size === 4 ? 2 ** 30 : 1n << BigInt(8 * (size - 1))
  } else {
    reader.at--
    value = reader.bytes.readUIntLE(reader.take(2 * mode), 2 * mode) >>> 2
    least = mode === 1 ? 2 ** 6 : 2 ** 14
  }
  if (value < least) throw new Mismatch("a compact number is not in its shortest form")
  if (value >= 2 ** bits) throw new Mismatch(`a compact number does not fit u${bits}`)
  return value
}

const writeCompact = (bits: number) => (writer: Writer, input: unknown) => {
  const value = whole(input, bits, false)
  if (value < 2 ** 6) return writer.byte(Number(value) << 2)
  if (value < 2 ** 14) return writeLittleEndian(writer, (value << 2n) | 1n, 2)
  if (value < 2 ** 30) return writeLittleEndian(writer, (value << 2n) | 2n, 4)
  const size = Math.ceil(value.toString(16).length / 2)
  writer.byte(((size - 4) << 2) | 3)
  writeLittleEndian(writer, value, size)
}

export const compactSmall = (bits: number): Codec<number> =>
  make((reader) => Number(readCompact(reader, bits)), writeCompact(bits))

export const compactBig = (bits: number): Codec<bigint> =>
  make((reader) => BigInt(readCompact(reader, bits)), writeCompact(bits))

/** A compact `u32`, as lengths are. */
export const compact32: Codec<number> = compactSmall(32)

/** No bytes. */
export const unit: Codec<null> = make(
  () => null,
  (_, value) => {
    if (value != null && (typeof value !== "object" || Object.keys(value).length > 0)) throw expected("nothing", value)
  }
)

/** One byte, 0 or 1. */
export const bool: Codec<boolean> = make(
  (reader) => {
    const byte = reader.byte()
    if (byte > 1) throw expected("a bool (0 or 1)", byte)
    return byte === 1
  },
  (writer, value) => {
    if (typeof value !== "boolean") throw expected("true or false", value)
    writer.byte(Number(value))
  }
)

/** `Vec<u8>`. */
export const bytes: Codec<Hex> = make(
  (reader) => reader.hex(compact32.read(reader)),
  (writer, value) => {
    const data = toBuffer(value)
    compact32.write(writer, data.length)
    writer.bytes(data)
  }
)

/** `[u8; size]`, such as a hash. */
export const fixedBytes = (size: number): Codec<Hex> =>
  make(
    (reader) => reader.hex(size),
    (writer, value) => {
      const data = toBuffer(value)
      if (data.length !== size) throw expected(`${size} bytes`, data.length)
      writer.bytes(data)
    }
  )

const isText = (value: unknown): value is string => typeof value === "string" && !/\p{Surrogate}/u.test(value)

/** UTF-8 text. */
export const text: Codec<string> = make(
  (reader) => {
    const data = reader.bytes.subarray(reader.take(compact32.read(reader)), reader.at)
    if (!isUtf8(data)) throw new Mismatch("the text is not UTF-8")
    return data.toString()
  },
  (writer, value) => {
    if (!isText(value)) throw expected("text", value)
    bytes.write(writer, Buffer.from(value))
  }
)

/** One Unicode character. */
export const char: Codec<string> = make(
  (reader) => {
    const code = reader.bytes.readUInt32LE(reader.take(4))
    if (code > 0x10ffff || code >> 11 === 0x1b) throw expected("a Unicode character", code)
    return String.fromCodePoint(code)
  },
  (writer, value) => {
    if (!isText(value) || !/^.$/su.test(value)) throw expected("one character", value)
    writeLittleEndian(writer, BigInt(value.codePointAt(0)!), 4)
  }
)

/** `AccountId32`: SS58 with this prefix (default 42) coming out; SS58 of any prefix, or 32 bytes, going in. */
export const accountId = (prefix = 42): Codec<string> => {
  const raw = fixedBytes(32)
  return make(
    (reader) => {
      if (!isPrefix(prefix)) throw expected(anyPrefix, prefix)
      return toSs58(reader.bytes.subarray(reader.take(32), reader.at), prefix)
    },
    (writer, value) => {
      if (Hex.is(value) || value instanceof Uint8Array) return raw.write(writer, value)
      raw.write(writer, Either.getOrThrowWith(Ss58.decode(value), ({ message }) => new Mismatch(message)).bytes)
    }
  )
}

/** A `BitVec`, by default of `u8` with the least significant bit first. */
export const bits = (
  options: { readonly store?: 8 | 16 | 32 | 64 | undefined; readonly order?: "Lsb0" | "Msb0" | undefined } = {}
): Codec<ReadonlyArray<boolean>> => {
  const { order, store = 8 } = options
  const sizeOf = (count: number) => (Math.ceil(count / store) * store) / 8
  const place = (index: number) => (order === "Msb0" ? index ^ (store - 1) : index)
  return make<ReadonlyArray<boolean>>(
    (reader) => {
      const count = compact32.read(reader)
      const start = reader.take(sizeOf(count))
      return Array.from(
        { length: count },
        (_, i) => ((reader.bytes[start + (place(i) >>> 3)]! >> (place(i) & 7)) & 1) === 1
      )
    },
    (writer, value) => {
      if (!Array.isArray(value)) throw expected("a list of booleans", value)
      const data = new Uint8Array(sizeOf(value.length))
      for (const [i, bit] of value.entries()) {
        if (typeof bit !== "boolean") throw expected("a list of booleans", bit)
        data[place(i) >>> 3]! |= Number(bit) << (place(i) & 7)
      }
      compact32.write(writer, value.length)
      writer.bytes(data)
    }
  )
}
