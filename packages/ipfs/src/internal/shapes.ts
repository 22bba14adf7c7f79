import { unescape as unescapeUrl } from "node:querystring"
import { Duration, Schema, String as Text } from "effect"

/** A decoder for part of an answer. Its encoded side is Kubo's business. */
export type Shape<A> = Schema.Schema<A, unknown>

const shape = <A, I>(schema: Schema.Schema<A, I>): Shape<A> => schema as unknown as Shape<A>

const mapped = <A, I, B>(schema: Schema.Schema<A, I>, decode: (value: A) => NoInfer<B>): Shape<B> =>
  shape(Schema.transform(schema, Schema.Unknown, { decode, encode: (value) => value as A })) as Shape<B>

/** An object whose keys Kubo writes with a capital, unless `keys` names them otherwise. */
export const object = <Fields extends Record<string, Schema.Schema.AnyNoContext>>(
  fields: Fields,
  keys: { readonly [Name in keyof Fields]?: string } = {}
): Shape<{ readonly [Name in keyof Fields]: Schema.Schema.Type<Fields[Name]> }> => {
  const names = Object.keys(fields).map((name) => [name, keys[name] ?? Text.capitalize(name)] as const)
  const wire = Schema.Struct(Object.fromEntries(names.map(([name, key]) => [key, fields[name]!])))
  return mapped(wire, (value) => Object.fromEntries(names.map(([name, key]) => [name, value[key]])) as never)
}

/** The one field of an object that matters. */
export const field = <A, I>(key: string, schema: Schema.Schema<A, I>): Shape<A> =>
  mapped(object({ value: schema }, { value: key }), ({ value }) => value)

/** Go writes an empty value as null, or leaves it out. */
export const orElse = <A, I, const B>(schema: Schema.Schema<A, I>, fallback: B): Shape<A | B> =>
  mapped(Schema.NullishOr(schema), (value) => value ?? fallback)

export const list = <A, I>(item: Schema.Schema<A, I>): Shape<ReadonlyArray<A>> =>
  mapped(Schema.NullishOr(Schema.Array(item)), (items) => items ?? [])

/** One of Go's enumerations, by its number. */
export const enumeration = <const Names extends Record<number, string>>(
  names: Names
): Shape<Names[keyof Names] | "unknown"> => mapped(Schema.Number, (code) => (names[code] ?? "unknown") as never)

export const text: Shape<string> = orElse(Schema.String, "")
export const count: Shape<number> = orElse(Schema.Number, 0)
export const nanoseconds: Shape<Duration.Duration> = mapped(Schema.Int, (time) => Duration.nanos(BigInt(time)))
export const texts: Shape<ReadonlyArray<string>> = list(Schema.String)

/** `{ "Strings": [...] }` */
export const strings: Shape<ReadonlyArray<string>> = field("Strings", texts)

/** A CID as `{ "/": cid }`. */
export const link: Shape<string> = field("/", Schema.String)

/** Kubo's path for a CID, a path, or an `ipfs://` or `ipns://` URL. A URL's query and fragment name no file. */
export const contentPath = (path: string): string =>
  path.replace(
    /^(ip[fn]s):\/\/(?:ipfs\/)?([^?#]*).*$/is,
    (_, kind: string, rest: string) => `/${kind.toLowerCase()}/${unescapeUrl(rest)}`
  )

/** A duration as Go reads it. */
export const goDuration = (duration: Duration.DurationInput | undefined): string | undefined =>
  duration === undefined ? undefined : `${Math.round(Duration.toMillis(duration))}ms`
