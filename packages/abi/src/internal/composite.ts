import type { Coder } from "./coder.js"
import { Fault, mismatch, within } from "./fault.js"
import type { Reader } from "./Reader.js"
import { encode, type Writer } from "./Writer.js"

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

/** V8 turns an object that is given more keys than this, one by one, into a hash table. */
const maxAddedKeys = 16

export const shapeOf = (count: number, keys: ReadonlyArray<string> | undefined): Shape => {
  if (keys === undefined) return { blank: () => new Array(count) as never, places: [...new Array(count).keys()] }
  if (keys.length <= maxAddedKeys && !keys.some((key) => key in {})) return { blank: () => ({}), places: keys }
  // A copy is slower to make, but has its keys already, so that `__proto__` is a key like any other.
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

const writeMember = (coder: Coder, writer: Writer, start: number, head: number, value: unknown): void => {
  const at = coder.isDynamic ? writer.size : head
  coder.write(writer, at, value)
  if (coder.isDynamic) writer.count(head, at - start)
}

const decodeMember = (coder: Coder, reader: Reader, start: number, head: number): unknown =>
  coder.decode(reader, coder.isDynamic ? start + reader.count(head) : head)

const packMember = (coder: Coder, step: string | number, value: unknown): string => {
  try {
    if (!coder.isDynamic) return encode(coder, value).slice(2)
    const digits = coder.pack(value)
    return digits + "0".repeat(-digits.length & 63)
  } catch (thrown) {
    throw within(step, thrown)
  }
}

export const array = (element: Coder, length: number | undefined): Coder => {
  const isDynamic = length === undefined || element.isDynamic
  const elementsOf = (value: unknown): ReadonlyArray<unknown> => {
    if (Array.isArray(value) && (length === undefined || value.length === length)) return value
    throw mismatch(length === undefined ? "an array" : `an array of ${length}`, value)
  }
  return {
    type: `${element.type}[${length ?? ""}]`,
    isDynamic,
    headSize: isDynamic ? 32 : length * element.headSize,
    pack: (value) => Array.from(elementsOf(value), (each, index) => packMember(element, index, each)).join(""),
    write: (writer, at, value) => {
      const elements = elementsOf(value)
      const count = elements.length
      if (length === undefined) writer.count(writer.reserve(32), count)
      const start = isDynamic ? writer.reserve(count * element.headSize) : at
      let index = 0
      try {
        for (; index < count; index++)
          writeMember(element, writer, start, start + index * element.headSize, elements[index])
      } catch (thrown) {
        throw within(index, thrown)
      }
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
  const isDynamic = members.some((member) => member.isDynamic)
  const size = members.reduce((sum, member) => sum + member.headSize, 0)
  const { blank, places } = shapeOf(members.length, keys)
  return {
    type: `(${members.map((member) => member.type).join(",")})`,
    isDynamic,
    headSize: isDynamic ? 32 : size,
    pack: (value) =>
      Array.from(membersOf(value, members.length, keys), (each, index) =>
        packMember(members[index]!, steps[index]!, each)
      ).join(""),
    write: (writer, at, value) => {
      const values = membersOf(value, members.length, keys)
      if (isDynamic) writer.reserve(size)
      let index = 0
      try {
        for (let head = at; index < members.length; head += members[index++]!.headSize) {
          writeMember(members[index]!, writer, at, head, values[index])
        }
      } catch (thrown) {
        throw within(steps[index]!, thrown)
      }
    },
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
