// Hex digits as ASCII in a buffer, where four of them are handled as one integer.

export const prefix = 0x3078
export const zeros = 0x30303030

const topBits = 0x80808080 | 0
const lowerCaseBits = 0x20202020

/** Where a byte's two digits are, in a text that begins with `0x`. */
export const placeOf = (byte: number): number => 2 + 2 * byte

/** Each byte's top bit is set where that byte, if it is ASCII, is from `low` to `high`. */
const between = (four: number, low: number, high: number): number =>
  (four + (0x80 - low) * 0x01010101) & ~(four + (0x7f - high) * 0x01010101)

/** A place for `0x` and digits as ASCII, with the digits on a boundary of four bytes and room to finish the last four. */
export class HexBuffer {
  readonly characters: Buffer
  readonly view: DataView
  readonly fours: Int32Array

  constructor(readonly capacity: number) {
    const { buffer } = Buffer.alloc(capacity + 4, "0")
    this.characters = Buffer.from(buffer, 2)
    this.view = new DataView(buffer, 2)
    this.fours = new Int32Array(buffer, 4, capacity >> 2)
  }

  /** Sets the digits of so many bytes to zero, without the checks of Buffer's own `fill`. */
  clear(size: number): void {
    Uint8Array.prototype.fill.call(this.characters, 0x30, placeOf(0), placeOf(size))
  }
}

/** Enough for nearly all data. What is longer has a buffer of its own, which is not kept. */
export const usualCapacity: number = 128 * 1024

const shared = new HexBuffer(usualCapacity)
const encoder = new TextEncoder()

/** A copy of a text that has the prefix and length of hex, good until the next call. Its digits are yet to be checked. */
export const bufferOf = (text: string): HexBuffer | undefined => {
  const { length } = text
  if (length === 0 || length % 2 !== 0) return undefined
  const buffer = length <= usualCapacity ? shared : new HexBuffer(length)
  if (encoder.encodeInto(text, buffer.characters).written !== length) return undefined
  buffer.view.setUint16(length, zeros)
  return buffer.view.getUint16(0) === prefix ? buffer : undefined
}

export type Spelling = "LowerCase" | "HasUpperCase" | "NotHex"

/** Copies the digits of so many bytes in lower case, over zeros or over themselves, and says how they were. `at` is even. */
export const copyDigits = (
  { fours: source }: HexBuffer,
  size: number,
  { fours: target }: HexBuffer,
  at: number
): Spelling => {
  let valid = topBits
  let lowerCase = lowerCaseBits
  for (let index = 0, count = (size + 1) >> 1; index < count; index++) {
    const four = source[index]!
    if (four === zeros) continue
    const lowered = four | lowerCaseBits
    valid &= ~four & (between(four, 0x30, 0x39) | between(lowered, 0x61, 0x66))
    lowerCase &= four
    target[(at >> 1) + index] = lowered
  }
  return valid !== topBits ? "NotHex" : lowerCase === lowerCaseBits ? "LowerCase" : "HasUpperCase"
}

/** The value of four digits. A letter has bit 6 set, and is worth nine more than its low bits. */
export const parseFour = (four: number): number => {
  const nibbles = (four & 0x0f0f0f0f) + ((four >> 6) & 0x01010101) * 9
  const bytes = nibbles | (nibbles >> 4)
  return ((bytes >> 8) & 0xff00) | (bytes & 0xff)
}

/** The four digits of a number's low 16 bits. Adding six carries out of a nibble just where it needs a letter. */
export const formatFour = (value: number): number => {
  const bytes = ((value & 0xff00) << 8) | (value & 0xff)
  const nibbles = ((bytes << 4) | bytes) & 0x0f0f0f0f
  return nibbles + zeros + (((nibbles + 0x06060606) >> 4) & 0x01010101) * 39
}

/** Turns two 32-bit halves into a `bigint` and back, with no text or arithmetic between. */
export const limb: DataView = new DataView(new ArrayBuffer(8))
