import { Option, Predicate } from "effect"
import {
  type Codec,
  expected,
  Mismatch,
  make,
  type Reader,
  type Reads,
  type Writer,
  type Writes,
  within
} from "./codec.js"
import { indexOfName, noSuch } from "./names.js"
import { bool, compact32, unit } from "./scalars.js"

/** A codec of any type. */
export type Part = Reads<unknown> & Writes

const readItems = (reader: Reader, count: number, itemAt: (index: number) => Part): Array<unknown> => {
  const items: Array<unknown> = []
  try {
    while (items.length < count) {
      const start = reader.at
      items.push(itemAt(items.length).read(reader))
      if (reader.at === start && --reader.empties < 0) throw new Mismatch("too many items that take no bytes")
    }
  } catch (error) {
    throw within(error, items.length)
  }
  return items
}

const writeItems = (writer: Writer, value: unknown, count: number | undefined, itemAt: (index: number) => Part) => {
  if (!Array.isArray(value) || value.length !== (count ?? value.length)) {
    throw expected(count === undefined ? "a list" : `a list of ${count}`, value)
  }
  if (count === undefined) compact32.write(writer, value.length)
  let index = 0
  try {
    for (; index < value.length; index++) itemAt(index).write(writer, value[index])
  } catch (error) {
    throw within(error, index)
  }
}

/** Without a `count`, the length is part of the encoding. */
export const list = <A>(count: number | undefined, itemAt: (index: number) => Part): Codec<A> =>
  make(
    (reader) => readItems(reader, count ?? compact32.read(reader), itemAt) as A,
    (writer, value) => writeItems(writer, value, count, itemAt)
  )

export const record = <A>(names: ReadonlyArray<string>, parts: ReadonlyArray<Part>): Codec<A> =>
  make(
    (reader) => {
      const value: Record<string, unknown> = {}
      let index = 0
      try {
        for (; index < names.length; index++) {
          const name = names[index]!
          const item = parts[index]!.read(reader)
          if (name === "__proto__") Object.defineProperty(value, name, { value: item, enumerable: true })
          else value[name] = item
        }
      } catch (error) {
        throw within(error, names[index]!)
      }
      return value as A
    },
    (writer, value) => {
      if (!Predicate.isRecord(value)) throw expected(`an object with ${names.join(", ")}`, value)
      const given = new Map<number, unknown>()
      for (const [key, item] of Object.entries(value)) {
        const index = indexOfName(names, key)
        if (index < 0) throw new Mismatch(noSuch("field", key, names))
        if (given.has(index)) throw new Mismatch(`the field "${names[index]}" is given twice`)
        given.set(index, item)
      }
      for (const [index, name] of names.entries()) {
        try {
          if (!given.has(index) && parts[index] !== unit) throw new Mismatch("this field is missing")
          parts[index]!.write(writer, given.get(index))
        } catch (error) {
          throw within(error, name)
        }
      }
    }
  )

/** `Option<T>`. Going in, `null` is none and a bare value is some. */
export const option = <A>(item: Codec<A>): Codec<Option.Option<A>> =>
  make(
    (reader) => (bool.read(reader) ? Option.some(item.read(reader)) : Option.none()),
    (writer, input) => {
      const value = Option.isOption(input) ? input : Option.fromNullable(input)
      writer.byte(Number(Option.isSome(value)))
      if (Option.isSome(value)) item.write(writer, value.value)
    }
  )

export interface Variant {
  readonly name: string
  readonly index: number
  /** Called when the variant is first met: a runtime has thousands, and a program uses few. */
  readonly payload: () => Part
}

/** Values are `{ _tag, value }`. A variant that holds nothing is `{ _tag }`, and going in also just its name. */
export const choice = <A>(variants: ReadonlyArray<Variant>): Codec<A> => {
  const names = variants.map(({ name }) => name)
  const places: Array<number> = []
  for (const [place, { index }] of variants.entries()) places[index] = place
  const payloads: Array<Part> = []
  const payloadAt = (place: number): Part => {
    payloads[place] ??= variants[place]!.payload()
    return payloads[place]
  }
  return make(
    (reader) => {
      const index = reader.byte()
      const place = places[index]
      if (place === undefined) throw new Mismatch(`no variant has the index ${index}`)
      const _tag = names[place]!
      const payload = payloadAt(place)
      if (payload === unit) return { _tag } as A
      try {
        reader.enter()
        const value = payload.read(reader)
        reader.depth--
        return { _tag, value } as A
      } catch (error) {
        throw within(error, _tag)
      }
    },
    (writer, input) => {
      const { _tag, value, ...rest }: Record<string, unknown> = Predicate.isRecord(input) ? input : { _tag: input }
      if (typeof _tag !== "string" || Object.keys(rest).length > 0) {
        throw expected(`{ _tag, value }, with a _tag such as "${names[0]}"`, input)
      }
      const place = indexOfName(names, _tag)
      if (place < 0) throw new Mismatch(noSuch("variant", _tag, names))
      try {
        writer.enter()
        writer.byte(variants[place]!.index)
        payloadAt(place).write(writer, value)
        writer.depth--
      } catch (error) {
        throw within(error, names[place]!)
      }
    }
  )
}

/** For a type that holds itself. Values may be nested up to 256 deep. */
export const suspend = <A>(get: () => Codec<A>): Codec<A> => {
  let codec: Codec<A> | undefined
  return make(
    (reader) => {
      codec ??= get()
      reader.enter()
      const value = codec.read(reader)
      reader.depth--
      return value
    },
    (writer, value) => {
      codec ??= get()
      writer.enter()
      codec.write(writer, value)
      writer.depth--
    }
  )
}
