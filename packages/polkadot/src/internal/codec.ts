import { Hex } from "@effect-web3/primitives"
import { Either } from "effect"
import { ScaleError } from "../Errors.js"

/** A SCALE codec that checks values going in and bytes coming out. */
export interface Codec<A> {
  readonly encode: (value: A) => Either.Either<Hex, ScaleError>
  /** Refuses bytes that are left over, and any encoding but the canonical one. */
  readonly decode: (data: Hex | Uint8Array) => Either.Either<A, ScaleError>
  /** @internal */
  readonly read: (reader: Reader) => A
  /** @internal */
  readonly write: (writer: Writer, value: unknown) => void
}

// Declarations leave out a codec's inner members, so no exported type may name them through `Codec`.

export interface Reads<A> {
  readonly read: (reader: Reader) => A
}

export interface Writes {
  readonly write: (writer: Writer, value: unknown) => void
}

/** Thrown inside codecs and caught at their edge. It gathers its path on the way out, so success pays nothing for it. */
export class Mismatch {
  readonly path: Array<string | number> = []
  constructor(readonly detail: string) {}
}

export const within = (error: unknown, step: string | number): unknown => {
  if (error instanceof Mismatch) error.path.unshift(step)
  return error
}

/** Long text is not quoted: it may be a key in the wrong place. */
const describe = (value: unknown): string => {
  if (typeof value === "string")
    return value.length <= 50 ? JSON.stringify(value) : `text of ${value.length} characters`
  if (Array.isArray(value)) return `a list of ${value.length}`
  if (typeof value === "bigint") return BigInt.asIntN(160, value) === value ? String(value) : "a larger number"
  return Object(value) === value ? "an object" : String(value)
}

export const expected = (what: string, value: unknown): Mismatch =>
  new Mismatch(`expected ${what}, got ${describe(value)}`)

/** Substrate's own limit for an extrinsic. */
const maxDepth = 256

class Cursor {
  at = 0
  depth = 0

  enter(): void {
    if (++this.depth > maxDepth) throw new Mismatch(`nested more than ${maxDepth} deep`)
  }
}

export class Reader extends Cursor {
  /** How many more list items that take no bytes may be made. */
  empties = 65_536

  constructor(readonly bytes: Buffer) {
    super()
  }

  /** Passes over bytes, and gives the offset of the first. */
  take(size: number): number {
    const start = this.at
    const left = this.bytes.length - start
    if (size > left) throw new Mismatch(`the data ends early: ${size} bytes are needed, and ${left} are left`)
    this.at += size
    return start
  }

  byte(): number {
    return this.bytes[this.take(1)]!
  }

  hex(size: number): Hex {
    return `0x${this.bytes.toString("hex", this.take(size), this.at)}`
  }
}

export class Writer extends Cursor {
  private buffer = Buffer.allocUnsafe(256)

  private reserve(size: number): number {
    if (this.at + size > this.buffer.length) this.buffer = Buffer.concat([this.buffer], 2 * (this.at + size))
    this.at += size
    return this.at - size
  }

  byte(value: number): void {
    const at = this.reserve(1)
    this.buffer[at] = value
  }

  bytes(bytes: Uint8Array): void {
    const at = this.reserve(bytes.length)
    this.buffer.set(bytes, at)
  }

  hex(): Hex {
    return `0x${this.buffer.toString("hex", 0, this.at)}`
  }
}

export const toBuffer = (data: unknown): Buffer => {
  if (data instanceof Uint8Array) return Buffer.from(data.buffer, data.byteOffset, data.length)
  if (Hex.is(data)) return Buffer.from(data.slice(2), "hex")
  throw expected("bytes, as 0x-hex or a Uint8Array", data)
}

const longestPath = 24

/** Runs what may throw a Mismatch, with `root` at the start of its path. */
export const attempt = <A>(root: string, run: () => A): Either.Either<A, ScaleError> => {
  try {
    return Either.right(run())
  } catch (error) {
    if (!(error instanceof Mismatch)) throw error
    const steps = error.path.slice(0, longestPath).map((step) => (typeof step === "number" ? `[${step}]` : `.${step}`))
    return Either.left(new ScaleError({ path: (root + steps.join("")).replace(/^\./, ""), detail: error.detail }))
  }
}

/** `encode`, with `root` at the start of an error's path. */
export const encodeAs = (root: string, codec: Writes, value: unknown): Either.Either<Hex, ScaleError> =>
  attempt(root, () => {
    const writer = new Writer()
    codec.write(writer, value)
    return writer.hex()
  })

/** `decode`, with `root` at the start of an error's path. */
export const decodeAs = <A>(root: string, codec: Reads<A>, data: Hex | Uint8Array): Either.Either<A, ScaleError> =>
  attempt(root, () => {
    const reader = new Reader(toBuffer(data))
    const value = codec.read(reader)
    if (reader.at < reader.bytes.length) throw new Mismatch(`${reader.bytes.length - reader.at} bytes are left over`)
    return value
  })

export const make = <A>(read: Reads<A>["read"], write: Writes["write"]): Codec<A> => ({
  read,
  write,
  encode: (value) => encodeAs("", { write }, value),
  decode: (data) => decodeAs("", { read }, data)
})

/** A codec that also takes other spellings of its value. */
export const accepting = <A>(codec: Codec<A>, coerce: (value: unknown) => unknown): Codec<A> =>
  make(codec.read, (writer, value) => codec.write(writer, coerce(value)))
