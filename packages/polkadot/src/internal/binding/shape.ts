import type { V14Lookup } from "@polkadot-api/substrate-bindings"

/**
 * A type as programs see its values, without what only its encoding shows: indexes, order, compactness and wrappers.
 * A number is a place in a list of definitions, so that a type can hold itself.
 */
export type Shape =
  | number
  | `${"u" | "i"}${8 | 16 | 32 | 64 | 128 | 256}`
  | ("bool" | "char" | "str" | "unit" | "bytes" | "bits" | "account" | "call" | "event")
  | { readonly bytes: number }
  | { readonly option: Shape }
  | { readonly list: Shape; readonly length?: number }
  | { readonly tuple: ReadonlyArray<Shape> }
  | { readonly fields: Readonly<Record<string, Shape>> }
  | { readonly variants: Readonly<Record<string, Shape>> }

/** Gives the definition that a number in a Shape stands for. */
export type Resolve = (place: number) => Shape

export type Fields = ReadonlyArray<{ readonly name?: string | undefined; readonly type: number }>

/** The shapes of a runtime's types. They mirror what the registry's codecs decode to. */
export interface Shapes {
  readonly of: (type: number) => Shape
  readonly ofFields: (fields: Fields) => Shape
  readonly resolve: Resolve
  /** The type behind each definition so far, in the order of first use. */
  readonly defined: ReadonlyArray<number>
}

/** A type without a name is written out in place, but not forever: it may hold itself. */
const deepestInline = 6

export const makeShapes = (lookup: V14Lookup, callType: number | undefined): Shapes => {
  const eventType = lookup
    .find(({ path }) => path.at(-1) === "EventRecord" && path[0] === "frame_system")
    ?.params.at(0)?.type
  const defined: Array<number> = []
  const definitions: Array<Shape> = []

  const define = (type: number): number => (defined.includes(type) ? defined.indexOf(type) : defined.push(type) - 1)

  const ofFields = (fields: Fields, depth: number): Shape => {
    if (fields[0]?.name !== undefined) {
      return { fields: Object.fromEntries(fields.map(({ name, type }) => [name, of(type, depth + 1)])) }
    }
    if (fields.length > 1) return { tuple: fields.map(({ type }) => of(type, depth + 1)) }
    return fields[0] === undefined ? "unit" : of(fields[0].type, depth)
  }

  const ofCompact = (type: number): Shape => {
    const { def } = lookup[type]!
    if (def.tag === "primitive") return def.value.tag
    const members = def.tag === "tuple" ? def.value : def.tag === "composite" ? def.value.map(({ type }) => type) : []
    return members.map(ofCompact).find((member) => member !== "unit") ?? "unit"
  }

  const isByte = (type: number): boolean => {
    const { def } = lookup[type]!
    return def.tag === "primitive" && def.value.tag === "u8"
  }

  const isOption = (path: ReadonlyArray<string>): boolean => path.length === 1 && path[0] === "Option"

  const expand = (type: number, depth: number): Shape => {
    const { def, path } = lookup[type]!
    switch (def.tag) {
      case "primitive":
        return def.value.tag
      case "compact":
        return ofCompact(def.value)
      case "bitSequence":
        return "bits"
      case "composite":
        return ofFields(def.value, depth)
      case "tuple":
        return ofFields(
          def.value.map((type) => ({ type })),
          depth
        )
      case "sequence":
        return isByte(def.value) ? "bytes" : { list: of(def.value, depth + 1) }
      case "array": {
        const { len, type } = def.value
        return isByte(type) ? { bytes: len } : { list: of(type, depth + 1), length: len }
      }
      case "variant":
        return isOption(path)
          ? { option: ofFields(def.value[1]!.fields, depth + 1) }
          : { variants: Object.fromEntries(def.value.map(({ fields, name }) => [name, ofFields(fields, depth)])) }
    }
  }

  const of = (type: number, depth: number): Shape => {
    // These two hold the whole runtime. Spelt out, they would change with every upgrade.
    if (type === callType) return "call"
    if (type === eventType) return "event"
    const { def, path } = lookup[type]!
    if (def.tag === "composite" && path.at(-1) === "AccountId32") return "account"
    const isNamed =
      def.tag === "variant" ? !isOption(path) : def.tag === "composite" && def.value[0]?.name !== undefined
    if (isNamed) return define(type)
    if (depth < deepestInline) return expand(type, depth)
    const isWrapper = (def.tag === "composite" || def.tag === "tuple") && def.value.length <= 1
    return isWrapper || def.tag === "primitive" || def.tag === "compact" ? expand(type, depth) : define(type)
  }

  return {
    defined,
    of: (type) => of(type, 0),
    ofFields: (fields) => ofFields(fields, 0),
    resolve: (place) => {
      definitions[place] ??= expand(defined[place]!, 0)
      return definitions[place]
    }
  }
}
