import type { Reader } from "./Reader.js"
import type { Writable } from "./Writer.js"

/** One Solidity type, compiled. Its functions throw `Fault`. */
export interface Coder extends Writable {
  /** As it stands in a signature. */
  readonly type: string
  /** Digits without offsets and lengths: for packed encoding, and for the hash of an indexed argument. */
  readonly pack: (value: unknown) => string
  /** A static type's bytes have been claimed by its container; a dynamic one claims its own. */
  readonly decode: (reader: Reader, at: number) => unknown
}
