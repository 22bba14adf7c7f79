import { Hex } from "@effect-web3/primitives"
import { Option, Predicate } from "effect"
import { Mismatch, within } from "../codec.js"
import type { Resolve, Shape } from "./shape.js"

/** A shape, and the definitions that it refers to. */
export interface Type {
  readonly shape: Shape
  readonly resolve: Resolve
}

type Resolved = Exclude<Shape, number>

const resolved = (shape: Shape, resolve: Resolve): Resolved =>
  typeof shape === "number" ? resolved(resolve(shape), resolve) : shape

/** Two shapes that read the same here differ at most in their members. */
const outline = (shape: Resolved): string => {
  if (typeof shape === "string") return shape
  if ("bytes" in shape) return `${shape.bytes} bytes`
  if ("option" in shape) return "an Option"
  if ("list" in shape) return shape.length === undefined ? "a list" : `a list of ${shape.length}`
  if ("tuple" in shape) return `a tuple of ${shape.tuple.length}`
  return "fields" in shape ? `{ ${Object.keys(shape.fields).sort().join(", ")} }` : "an enum"
}

const membersOf = (shape: Resolved): ReadonlyMap<string | number, Shape> => {
  if (typeof shape === "string" || "bytes" in shape) return new Map()
  if ("option" in shape) return new Map([["value", shape.option]])
  if ("list" in shape) return new Map([[0, shape.list]])
  if ("tuple" in shape) return new Map(shape.tuple.entries())
  return new Map(Object.entries("fields" in shape ? shape.fields : shape.variants))
}

const misfit = (bound: string, found: string): Mismatch =>
  new Mismatch(
    `the binding does not fit the runtime: it has ${bound}, and the runtime ${found}. Run \`effect-web3 bind\` again`
  )

const at = (step: string | number, check: () => void): void => {
  try {
    check()
  } catch (error) {
    throw within(error, step)
  }
}

/**
 * Throws a Mismatch at the first difference. Enums are compared by the variants that both have: one that only the
 * binding has cannot be encoded, and one that only the runtime has fails `assertValue` if it is ever met.
 */
export const assertType = (bound: Type, actual: Type): void => {
  // A type may hold itself, so each pair is compared once.
  const entered = new Map<Resolved, Set<Resolved>>()
  const compare = (ours: Shape, theirs: Shape): void => {
    const [left, right] = [resolved(ours, bound.resolve), resolved(theirs, actual.resolve)]
    const partners = entered.get(left) ?? new Set()
    if (partners.has(right)) return
    entered.set(left, partners.add(right))
    if (outline(left) !== outline(right)) throw misfit(outline(left), outline(right))
    const others = membersOf(right)
    for (const [step, member] of membersOf(left)) {
      const other = others.get(step)
      if (other !== undefined) at(step, () => compare(member, other))
    }
  }
  compare(bound.shape, actual.shape)
}

const isVariant = (value: unknown): value is { readonly _tag: string; readonly value?: unknown } =>
  Predicate.hasProperty(value, "_tag") && typeof value._tag === "string" && !Option.isOption(value)

const isScalar = (scalar: Extract<Shape, string>, value: unknown): boolean => {
  switch (scalar) {
    case "bool":
      return typeof value === "boolean"
    case "char":
    case "str":
      return typeof value === "string"
    case "account":
      return typeof value === "string" && !value.startsWith("0x")
    case "bytes":
      return Hex.is(value)
    case "bits":
      return Array.isArray(value) && value.every(Predicate.isBoolean)
    case "unit":
      return value === null
    case "call":
    case "event":
      return isVariant(value) && isVariant(value.value)
    default:
      return typeof value === (Number(scalar.slice(1)) <= 32 ? "number" : "bigint")
  }
}

/** Throws a Mismatch unless a decoded value has the TypeScript type that `bind` writes for the shape. */
export const assertValue = ({ resolve, shape }: Type, value: unknown): void => {
  const check = (member: Shape, value: unknown): void => {
    const shape = resolved(member, resolve)
    const other = () => misfit(outline(shape), "gave something else")
    if (typeof shape === "string") {
      if (!isScalar(shape, value)) throw other()
    } else if ("bytes" in shape) {
      if (!Hex.is(value) || Hex.size(value) !== shape.bytes) throw other()
    } else if ("option" in shape) {
      if (!Option.isOption(value)) throw other()
      if (Option.isSome(value)) check(shape.option, value.value)
    } else if ("list" in shape) {
      if (!Array.isArray(value) || value.length !== (shape.length ?? value.length)) throw other()
      for (const [index, item] of value.entries()) at(index, () => check(shape.list, item))
    } else if ("tuple" in shape) {
      if (!Array.isArray(value) || value.length !== shape.tuple.length) throw other()
      for (const [index, item] of shape.tuple.entries()) at(index, () => check(item, value[index]))
    } else if ("fields" in shape) {
      if (!Predicate.isRecord(value)) throw other()
      for (const [name, field] of Object.entries(shape.fields)) at(name, () => check(field, value[name]))
    } else {
      if (!isVariant(value)) throw other()
      if (!Object.hasOwn(shape.variants, value._tag)) throw misfit(`no variant "${value._tag}"`, "gave one")
      at(value._tag, () => check(shape.variants[value._tag]!, value.value ?? null))
    }
  }
  check(shape, value)
}
