import { type Either, Option } from "effect"
import { type Codec, expected, make } from "./internal/codec.js"
import { choice, list, record } from "./internal/containers.js"
import { big, compactBig, small } from "./internal/scalars.js"

export type { Codec } from "./internal/codec.js"
export { option, suspend } from "./internal/containers.js"
export { accountId, bits, bool, bytes, char, compact32, fixedBytes, text, unit } from "./internal/scalars.js"

/** A codec of any type. */
export type Any = Pick<Codec<unknown>, "decode">

/** The type of a codec's values. */
export type Type<C> = C extends { readonly decode: (data: never) => Either.Either<infer A, unknown> } ? A : never

/** An unsigned integer of 8 bits. */
export const u8: Codec<number> = small(8, false)

/** An unsigned integer of 16 bits. */
export const u16: Codec<number> = small(16, false)

/** An unsigned integer of 32 bits. */
export const u32: Codec<number> = small(32, false)

/** An unsigned integer of 64 bits. */
export const u64: Codec<bigint> = big(64, false)

/** An unsigned integer of 128 bits. */
export const u128: Codec<bigint> = big(128, false)

/** An unsigned integer of 256 bits. */
export const u256: Codec<bigint> = big(256, false)

/** A signed integer of 8 bits. */
export const i8: Codec<number> = small(8, true)

/** A signed integer of 16 bits. */
export const i16: Codec<number> = small(16, true)

/** A signed integer of 32 bits. */
export const i32: Codec<number> = small(32, true)

/** A signed integer of 64 bits. */
export const i64: Codec<bigint> = big(64, true)

/** A signed integer of 128 bits. */
export const i128: Codec<bigint> = big(128, true)

/** A signed integer of 256 bits. */
export const i256: Codec<bigint> = big(256, true)

/** A compact integer of up to 536 bits, the most that the format holds. */
export const compact: Codec<bigint> = compactBig(536)

/** Rust's `OptionBool`, in one byte. A plain `Option<bool>` is `option(bool)`. */
export const optionBool: Codec<Option.Option<boolean>> = make(
  (reader) => {
    const byte = reader.byte()
    if (byte > 2) throw expected("an optional bool (0, 1 or 2)", byte)
    return byte === 0 ? Option.none() : Option.some(byte === 1)
  },
  (writer, input) => {
    const value = Option.isOption(input) ? Option.getOrUndefined(input) : input
    if (value != null && typeof value !== "boolean") throw expected("an optional bool", value)
    writer.byte(value == null ? 0 : value ? 1 : 2)
  }
)

/** A field that is not encoded, and always decodes to this value. */
export const skip = <A>(value: A): Codec<A> =>
  make(
    () => value,
    () => {}
  )

/** `Vec<T>`. */
export const vector = <A>(item: Codec<A>): Codec<ReadonlyArray<A>> => list(undefined, () => item)

/** `[T; length]`. */
export const array = <A>(item: Codec<A>, length: number): Codec<ReadonlyArray<A>> => list(length, () => item)

/** A tuple. */
export const tuple = <const Items extends ReadonlyArray<Any>>(
  ...items: Items
): Codec<{ readonly [I in keyof Items]: Type<Items[I]> }> =>
  list(items.length, (index) => items[index] as Codec<unknown>)

/** A struct, in the order of its fields. */
export const struct = <Fields extends Record<string, Any>>(
  fields: Fields
): Codec<{ readonly [Name in keyof Fields]: Type<Fields[Name]> }> =>
  record(Object.keys(fields), Object.values(fields) as Array<Codec<unknown>>)

/** The values of an enum: `{ _tag, value }`, or `{ _tag }` for a variant of `unit`. */
export type Variants<Cases> = {
  [Name in keyof Cases]: [Type<Cases[Name]>] extends [null]
    ? { readonly _tag: Name }
    : { readonly _tag: Name; readonly value: Type<Cases[Name]> }
}[keyof Cases]

/** An enum. Its variants are numbered by their place, unless `indexes` says otherwise. */
export const variants = <Cases extends Record<string, Any>>(
  cases: Cases,
  indexes?: { readonly [Name in keyof Cases]: number }
): Codec<Variants<Cases>> =>
  choice(
    Object.entries(cases).map(([name, codec], place) => ({
      name,
      index: indexes?.[name] ?? place,
      payload: () => codec as Codec<unknown>
    }))
  )

/** `Result<T, E>`. */
export const result = <A, E>(ok: Codec<A>, error: Codec<E>): Codec<Variants<{ Ok: Codec<A>; Err: Codec<E> }>> =>
  variants({ Ok: ok, Err: error })
