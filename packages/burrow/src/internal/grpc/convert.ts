import { Address, Hex, type InvalidValue } from "@effect-web3/primitives"
import { Either, Predicate, Redacted } from "effect"
import type { Where } from "../condition.js"
import { bare, prefixed, reveal } from "../text.js"
import type { Field } from "./input.js"
import { enums, messages } from "./table.js"

/** A message as the protobuf library holds it. */
export type Wire = Record<string, unknown>

/** The library would change the case of a name with underscores. */
export const wireName = (name: string): string => name.replaceAll("_", "")

class Fault extends Error {}

const deepest = 32

const ranges: Record<string, readonly [bigint, bigint]> = {
  int32: [-(2n ** 31n), 2n ** 31n - 1n],
  uint32: [0n, 2n ** 32n - 1n],
  int64: [-(2n ** 63n), 2n ** 63n - 1n],
  uint64: [0n, 2n ** 64n - 1n]
}

const scalarToWire = ({ type, view }: Field, given: unknown, path: string, secrets: Array<string>): unknown => {
  const fail = (detail: string): never => {
    throw new Fault(`${path}: ${detail}`)
  }
  const valid = (parsed: Either.Either<Hex, InvalidValue>): Hex =>
    Either.getOrElse(parsed, (error) => fail(view === "secret" ? `Expected ${error.expected}` : error.message))

  const value = view === "secret" ? reveal(given) : given
  if (view === "query" && Predicate.isTagged(value, "Where")) {
    return Either.getOrElse((value as Where).text, (error) => fail(error.message))
  }
  if (type === "bytes" || view === "address") {
    const hex = valid(view === "address" && value !== "0x" ? Address.parse(value) : Hex.parse(value))
    if (view === "secret") secrets.push(hex.slice(2), bare(hex))
    return type === "bytes" ? Hex.toBytes(hex) : bare(hex)
  }
  if (type === "string") {
    if (typeof value !== "string" || /\p{Surrogate}/u.test(value)) return fail("Expected well-formed text")
    if (view === "secret") secrets.push(value)
    return value
  }
  if (type === "bool") return typeof value === "boolean" ? value : fail("Expected true or false")
  const choices = enums[type]
  if (choices)
    return choices.includes(value as string) ? choices.indexOf(value as string) : fail(`Expected one of ${choices}`)
  const [least, most] = ranges[type]!
  const whole = typeof value === "bigint" ? value : Number.isSafeInteger(value) ? BigInt(value as number) : undefined
  if (whole === undefined || whole < least || whole > most) return fail(`Expected an integer from ${least} to ${most}`)
  return type.endsWith("64") ? whole : Number(whole)
}

const messageToWire = (type: string, value: unknown, path: string, secrets: Array<string>, depth: number): Wire => {
  if (!Predicate.isRecord(value)) throw new Fault(`${path}: Expected an object`)
  if (depth > deepest) throw new Fault(`${type} is nested more than ${deepest} deep`)
  const fields = messages[type]!
  const wire: Wire = {}
  for (const [name, member] of Object.entries(value)) {
    if (member === undefined || member === null) continue
    if (!Object.hasOwn(fields, name)) {
      throw new Fault(`${path} has no field ${JSON.stringify(name)}. It has: ${Object.keys(fields).join(", ")}`)
    }
    const field = fields[name]!
    const one = (item: unknown, place: string) =>
      field.type in messages
        ? messageToWire(field.type, item, place, secrets, depth + 1)
        : scalarToWire(field, item, place, secrets)
    if (field.repeated && !Array.isArray(member)) throw new Fault(`${path}.${name}: Expected an array`)
    wire[wireName(name)] = field.repeated
      ? Array.from(member as Array<unknown>, (item, index) => one(item, `${path}.${name}[${index}]`))
      : one(member, `${path}.${name}`)
  }
  return wire
}

/** Checks a message from a user. A fault names the field. */
export const toWire = (
  type: string,
  value: unknown
): Either.Either<{ readonly wire: Wire; readonly secrets: ReadonlyArray<string> }, string> => {
  const secrets: Array<string> = []
  try {
    return Either.right({ wire: messageToWire(type, value, type, secrets, 0), secrets: secrets.filter(Boolean) })
  } catch (thrown) {
    if (thrown instanceof Fault) return Either.left(thrown.message)
    throw thrown
  }
}

const scalarFromWire = ({ type, view }: Field, value: unknown): unknown => {
  if (type === "bytes") {
    const hex = value === undefined ? "0x" : Hex.fromBytes(value as Uint8Array)
    return view === "secret" ? Redacted.make(hex) : hex
  }
  if (type === "string") return view === "address" || view === "hex" ? prefixed(String(value ?? "")) : (value ?? "")
  if (type in enums) return enums[type]![Number(value ?? 0)] ?? String(value)
  return value ?? (type === "bool" ? false : type.endsWith("64") ? 0n : 0)
}

type Unparsed = ReadonlyArray<{ readonly no: number; readonly wireType: number; readonly data: Uint8Array }>

/** Such a field was a varint before Burrow 0.31, so the descriptors leave it unparsed, and either form is read here. */
const bigEndian = ({ no }: Field, wire: Wire): bigint => {
  const found = (wire.$unknown as Unparsed | undefined)?.findLast((field) => field.no === no)
  if (found?.wireType === 0) return found.data.reduceRight((sum, byte) => (sum << 7n) | BigInt(byte & 0x7f), 0n)
  if (found?.wireType !== 2) return 0n
  const afterLength = found.data.findIndex((byte) => byte < 0x80) + 1
  return BigInt(`0x0${Hex.fromBytes(found.data.subarray(afterLength)).slice(2)}`)
}

/** A message as users see it, with every scalar and list present. */
export const fromWire = <A>(type: string, wire: Wire): A => {
  const message: Record<string, unknown> = {}
  for (const [name, field] of Object.entries(messages[type]!)) {
    const value = wire[wireName(name)]
    const isMessage = field.type in messages
    const one = (item: unknown) => (isMessage ? fromWire(field.type, item as Wire) : scalarFromWire(field, item))
    if (field.view === "big-endian") message[name] = bigEndian(field, wire)
    else if (field.repeated) message[name] = ((value ?? []) as Array<unknown>).map(one)
    else if (value !== undefined || !isMessage) message[name] = one(value)
  }
  return message as A
}

/** A user's message, checked and with its zero fields filled in. */
export const complete = <A>(type: string, value: unknown): Either.Either<A, string> =>
  Either.map(toWire(type, value), ({ wire }) => fromWire<A>(type, wire))
