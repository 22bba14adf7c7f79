import { Fault, mismatch } from "./fault.js"

/** Offsets may point at the same bytes again and again. Honest data is read once; this much is allowed. */
const maxRereads = 8

/**
 * Data being decoded. Going through bytes checks the hex in one native pass, and every string made from them is
 * lower-case and a copy: a slice of the input would keep a whole response alive.
 */
export class Reader {
  readonly bytes: Buffer
  private readonly view: DataView
  private allowance: number

  constructor(data: unknown) {
    const isText = typeof data === "string" && data.startsWith("0x")
    this.bytes = Buffer.from(isText ? data.slice(2) : "", "hex")
    // Node stops at the first bad digit, and reads only the low byte of a wide character.
    if (!isText || Buffer.byteLength(data) !== this.bytes.length * 2 + 2 || data.length !== this.bytes.length * 2 + 2) {
      throw mismatch("0x and an even number of hex digits", data)
    }
    this.view = new DataView(this.bytes.buffer, this.bytes.byteOffset, this.bytes.length)
    this.allowance = this.bytes.length * maxRereads
  }

  /** Checks that these bytes exist and counts them as read. Nothing is allocated for them before this. */
  claim(at: number, size: number): void {
    if (at + size > this.bytes.length) {
      throw new Fault(`the data has ${this.bytes.length} bytes, and at least ${at + size} are needed`)
    }
    this.allowance -= size
    if (this.allowance < 0) throw new Fault(`its offsets make the data over ${maxRereads} times its size`)
  }

  isFilled(from: number, to: number, byte: 0 | 0xff): boolean {
    const four = byte === 0 ? 0 : -1
    let index = from
    for (; index + 4 <= to; index += 4) if (this.view.getInt32(index) !== four) return false
    for (; index < to; index++) if (this.bytes[index] !== byte) return false
    return true
  }

  /** An offset or a length. */
  count(at: number): number {
    if (!this.isFilled(at, at + 28, 0)) throw new Fault(`the offset or length at byte ${at} is beyond the data`)
    return this.view.getUint32(at + 28)
  }

  hex(from: number, to: number): `0x${string}` {
    return `0x${this.bytes.toString("hex", from, to)}`
  }

  unsigned(at: number): bigint {
    return this.isFilled(at, at + 24, 0) ? this.view.getBigUint64(at + 24) : BigInt(this.hex(at, at + 32))
  }
}
