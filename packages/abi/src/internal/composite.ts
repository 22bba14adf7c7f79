import type { Coder } from "./coder.js"
import { padRight, word } from "./digits.js"
import { Fault, mismatch, within } from "./fault.js"
import type { Reader } from "./Reader.js"

/** The members' names, if a tuple of them is an object. */
export const keysOf = (members: ReadonlyArray<{ readonly name?: string | undefined }>): Array<string> | undefined => {
  const names = members.map((member) => member.name ?? "")
  return names.includes("") || new Set(names).size < names.length ? undefined : names
}

/** The object or array that users see: how to make an empty one, and where each member's value goes in it. */
export interface Shape {
  readonly blank: () => Record<string | number, unknown>
  readonly places: ReadonlyArray<string | number>
}

export const shapeOf = (count: number, keys: ReadonlyArray<string> | undefined): Shape => {
  if (keys === undefined) return { blank: () => new Array(count) as never, places: [...new Array(count).keys()] }
  // A copy has its keys already, so that filling it adds none, and `__proto__` is a key like any other.
  const template = Object.fromEntries(keys.map((key) => [key, null]))
  return { blank: () => ({ ...template }), places: keys }
}

/** The members' values, from an array or, where they have keys, an object. */
export const membersOf = (
  value: unknown,
  count: number,
  keys: ReadonlyArray<string> | undefined
): ReadonlyArray<unknown> => {
  if (Array.isArray(value)) {
    if (value.length !== count) throw new Fault(`expected ${count} value${count === 1 ? "" : "s"}, got ${value.length}`)
    return value
  }
  if (keys === undefined) throw mismatch(`an array of ${count}`, value)
  if (typeof value !== "object" || value === null) throw mismatch(`an object with ${keys.join(", ")}`, value)
  return keys.map((key) => (value as Record<string, unknown>)[key])
}

/** Values that are laid out as heads and then tails. */
interface Sequence {
  readonly coderAt: (index: number) => Coder
  readonly stepAt: (index: number) => string | number
}

const encodeAll = ({ coderAt, stepAt }: Sequence, values: ReadonlyArray<unknown>, headSize: number): string => {
  let heads = ""
  let tails = ""
  let index = 0
  try {
    for (; index < values.length; index++) {
      const coder = coderAt(index)
      if (coder.isDynamic) {
        heads += word(headSize + tails.length / 2)
        tails += coder.encode(values[index])
      } else heads += coder.encode(values[index])
    }
  } catch (thrown) {
    throw within(stepAt(index), thrown)
  }
  return heads + tails
}

const decodeMember = (coder: Coder, reader: Reader, start: number, head: number): unknown =>
  coder.decode(reader, coder.isDynamic ? start + reader.count(head) : head)

const packAll = ({ coderAt, stepAt }: Sequence, values: ReadonlyArray<unknown>): string =>
  Array.from(values, (value, index) => {
    try {
      const coder = coderAt(index)
      return coder.isDynamic ? padRight(coder.pack(value)) : coder.encode(value)
    } catch (thrown) {
      throw within(stepAt(index), thrown)
    }
  }).join("")

export const array = (element: Coder, length: number | undefined): Coder => {
  const sequence: Sequence = { coderAt: () => element, stepAt: (index) => index }
  const isDynamic = length === undefined || element.isDynamic
  const elementsOf = (value: unknown): ReadonlyArray<unknown> => {
    if (Array.isArray(value) && (length === undefined || value.length === length)) return value
    throw mismatch(length === undefined ? "an array" : `an array of ${length}`, value)
  }
  return {
    type: `${element.type}[${length ?? ""}]`,
    isDynamic,
    headSize: isDynamic ? 32 : length * element.headSize,
    pack: (value) => packAll(sequence, elementsOf(value)),
    encode: (value) => {
      const elements = elementsOf(value)
      const body = encodeAll(sequence, elements, elements.length * element.headSize)
      return length === undefined ? word(elements.length) + body : body
    },
    decode: (reader, at) => {
      if (length === undefined) reader.claim(at, 32)
      const count = length ?? reader.count(at)
      const start = length === undefined ? at + 32 : at
      if (isDynamic) reader.claim(start, count * element.headSize)
      const values: Array<unknown> = new Array(count)
      let index = 0
      try {
        for (; index < count; index++)
          values[index] = decodeMember(element, reader, start, start + index * element.headSize)
      } catch (thrown) {
        throw within(index, thrown)
      }
      return values
    }
  }
}

/** A tuple, or with `isRoot` a list of parameters, for which no container has claimed any bytes. */
export const tuple = (
  members: ReadonlyArray<Coder>,
  steps: ReadonlyArray<string | number>,
  keys: ReadonlyArray<string> | undefined,
  isRoot: boolean
): Coder => {
  const sequence: Sequence = { coderAt: (index) => members[index]!, stepAt: (index) => steps[index]! }
  const isDynamic = members.some((member) => member.isDynamic)
  const size = members.reduce((sum, member) => sum + member.headSize, 0)
  const { blank, places } = shapeOf(members.length, keys)
  return {
    type: `(${members.map((member) => member.type).join(",")})`,
    isDynamic,
    headSize: isDynamic ? 32 : size,
    pack: (value) => packAll(sequence, membersOf(value, members.length, keys)),
    encode: (value) => encodeAll(sequence, membersOf(value, members.length, keys), size),
    decode: (reader, at) => {
      if (isDynamic || isRoot) reader.claim(at, size)
      const values = blank()
      let index = 0
      try {
        for (let head = at; index < members.length; head += members[index++]!.headSize) {
          values[places[index]!] = decodeMember(members[index]!, reader, at, head)
        }
      } catch (thrown) {
        throw within(steps[index]!, thrown)
      }
      return values
    }
  }
}
