import type { Redacted } from "effect"
import type { Where } from "../condition.js"

/** A message as it is given: any field may be left out, and a secret need not be `Redacted`. */
export type Input<T> = T extends string | number | bigint | boolean | undefined | Where
  ? T
  : T extends Redacted.Redacted<infer Secret>
    ? T | Secret
    : T extends ReadonlyArray<infer Item>
      ? ReadonlyArray<Input<Item>>
      : { readonly [K in keyof T]?: Input<T[K]> | undefined }

export interface Field {
  readonly no: number
  /** A scalar of protobuf's, or the name of a message or enum. */
  readonly type: string
  readonly repeated?: boolean
  /** How users see it, where that is not as its type suggests. */
  readonly view?: "address" | "hex" | "secret" | "query" | "big-endian"
}

export interface Signature {
  readonly request: string
  readonly response: string
  readonly stream?: boolean
}
