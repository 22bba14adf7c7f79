import type { Hex } from "@effect-web3/primitives"
import {
  bufferOf,
  copyDigits,
  formatFour,
  HexBuffer,
  limb,
  placeOf,
  prefix,
  type Spelling,
  usualCapacity
} from "./digits.js"
import { Fault } from "./fault.js"

/** The longest string that V8 can make. */
const maxCapacity = 2 ** 29 - 24

const put = (view: DataView, at: number, uint32: number): void => {
  if (uint32 === 0) return
  view.setInt32(placeOf(at), formatFour(uint32 >>> 16))
  view.setInt32(placeOf(at + 2), formatFour(uint32))
}

/** Hex data being encoded, addressed by its bytes. All that has not been written is zero, so padding costs nothing. */
export class Writer {
  /** The number of bytes. */
  size = 0
  private buffer = new HexBuffer(usualCapacity)

  /** Adds bytes at the end, and says where. Nothing is allocated for them until a value has been found fit to write. */
  reserve(size: number): number {
    this.size += size
    return this.size - size
  }

  uint32(at: number, value: number): void {
    this.extendTo(at + 4)
    put(this.buffer.view, at, value)
  }

  /** An offset or a length. */
  count(at: number, value: number): void {
    this.uint32(at + 28, value)
  }

  /** A word, from 0 to 2^256-1. */
  unsigned(at: number, value: bigint): void {
    this.extendTo(at + 32)
    const { view } = this.buffer
    for (let rest = value, start = at + 24; rest !== 0n; rest >>= 64n, start -= 8) {
      limb.setBigUint64(0, rest)
      put(view, start, limb.getInt32(0))
      put(view, start + 4, limb.getInt32(4))
    }
  }

  /** A text that should be hex. */
  hex(at: number, text: string): Spelling {
    const source = bufferOf(text)
    if (source === undefined) return "NotHex"
    const size = (text.length >> 1) - 1
    this.extendTo(at + size)
    return copyDigits(source, size, this.buffer, at)
  }

  toHex(): Hex {
    this.extendTo(this.size)
    this.buffer.view.setUint16(0, prefix)
    return this.buffer.characters.toString("latin1", 0, placeOf(this.size)) as Hex
  }

  /** Makes it as new, unless it has grown too large to be worth keeping. */
  recycle(): Writer | undefined {
    if (this.buffer.capacity > usualCapacity) return undefined
    this.buffer.clear(this.size)
    this.size = 0
    return this
  }

  private extendTo(size: number): void {
    if (placeOf(size) > this.buffer.capacity) this.grow(placeOf(size))
  }

  private grow(needed: number): void {
    if (needed > maxCapacity) throw new Fault("the encoding is too long for a string")
    const { characters } = this.buffer
    this.buffer = new HexBuffer(Math.min(2 * needed, maxCapacity))
    this.buffer.characters.set(characters)
  }
}

/** How a Solidity type is written. */
export interface Writable {
  readonly isDynamic: boolean
  /** The bytes that it takes in its container: its whole size, or that of an offset. */
  readonly headSize: number
  /** A static type's bytes have been reserved by its container; a dynamic one is at the end, and reserves its own. */
  readonly write: (writer: Writer, at: number, value: unknown) => void
}

let idle: Writer | undefined

/** The hex of a value, after a selector if there is one. */
export const encode = (coder: Writable, value: unknown, selector?: number): Hex => {
  // A getter in the value may itself encode something, so a writer in use is not shared.
  const writer = idle ?? new Writer()
  idle = undefined
  try {
    if (selector !== undefined) writer.uint32(writer.reserve(4), selector)
    coder.write(writer, writer.reserve(coder.isDynamic ? 0 : coder.headSize), value)
    return writer.toHex()
  } finally {
    idle = writer.recycle()
  }
}
