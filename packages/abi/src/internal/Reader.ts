import { bufferOf, copyDigits, type HexBuffer, limb, parseFour, placeOf, prefix, zeros } from "./digits.js"
import { Fault, mismatch } from "./fault.js"

/** Offsets may point at the same bytes again and again. Honest data is read once; this much is allowed. */
const maxRereads = 8

/** "ffff" */
const ones = 0x66666666

/**
 * Hex data being decoded, addressed by its bytes. The digits are copied out of their string, so that they can be read
 * four at a time, and so that every string made from them is a copy: a slice would keep a whole response alive.
 */
export class Reader {
  /** The number of bytes. */
  readonly size: number
  private allowance: number
  private readonly characters: Buffer
  private readonly view: DataView

  constructor({ characters, view }: HexBuffer, size: number) {
    this.size = size
    this.allowance = size * maxRereads
    this.characters = characters
    this.view = view
  }

  /** Checks that these bytes exist and counts them as read. Nothing is allocated for them before this. */
  claim(at: number, size: number): void {
    if (at + size > this.size) throw new Fault(`the data has ${this.size} bytes, and at least ${at + size} are needed`)
    this.allowance -= size
    if (this.allowance < 0) throw new Fault(`its offsets make the data over ${maxRereads} times its size`)
  }

  isFilled(from: number, to: number, byte: 0 | 0xff): boolean {
    const { view } = this
    const four = byte === 0 ? zeros : ones
    let at = from
    for (; at + 2 <= to; at += 2) if (view.getInt32(placeOf(at), true) !== four) return false
    return at === to || view.getUint16(placeOf(at), true) === (four & 0xffff)
  }

  byte(at: number): number {
    return parseFour(this.view.getUint16(placeOf(at)))
  }

  uint32(at: number): number {
    return ((parseFour(this.view.getInt32(placeOf(at))) << 16) | parseFour(this.view.getInt32(placeOf(at + 2)))) >>> 0
  }

  /** An offset or a length. */
  count(at: number): number {
    if (!this.isFilled(at, at + 28, 0)) throw new Fault(`the offset or length at byte ${at} is beyond the data`)
    return this.uint32(at + 28)
  }

  /** A word, in two's complement if it is negative. Each `bigint` is an allocation, so its padding makes none. */
  integer(at: number, isNegative: boolean): bigint {
    let start = at
    while (start < at + 24 && this.isFilled(start, start + 8, isNegative ? 0xff : 0)) start += 8
    let value = this.uint64(start)
    if (isNegative) value -= 0x10000000000000000n
    for (start += 8; start < at + 32; start += 8) value = (value << 64n) | this.uint64(start)
    return value
  }

  hex(from: number, to: number): `0x${string}` {
    if (from === to) return "0x"
    // The prefix borrows the place before the digits, so that the string is made in one piece.
    const start = placeOf(from - 1)
    const borrowed = this.view.getUint16(start)
    this.view.setUint16(start, prefix)
    // With no encoding to look up it reads UTF-8, which ASCII is.
    const hex = this.characters.toString(undefined, start, placeOf(to))
    this.view.setUint16(start, borrowed)
    return hex as `0x${string}`
  }

  text(from: number, to: number): string {
    const bytes = Buffer.allocUnsafe(to - from)
    for (let at = from; at < to; at++) bytes[at - from] = this.byte(at)
    return bytes.toString()
  }

  private uint64(at: number): bigint {
    limb.setUint32(0, this.uint32(at))
    limb.setUint32(4, this.uint32(at + 4))
    return limb.getBigUint64(0)
  }
}

/** A reader of this data, good until anything else is read or written: decoding never waits, and runs nothing of the caller's. */
export const read = (data: unknown): Reader => {
  if (typeof data === "string") {
    const buffer = bufferOf(data)
    const size = (data.length >> 1) - 1
    if (buffer !== undefined && copyDigits(buffer, size, buffer, 0) !== "NotHex") return new Reader(buffer, size)
  }
  throw mismatch("0x and an even number of hex digits", data)
}
