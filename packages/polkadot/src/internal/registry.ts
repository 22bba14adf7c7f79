import type { V14Lookup } from "@polkadot-api/substrate-bindings"
import { Predicate } from "effect"
import { meetExpectation } from "./binding/expectation.js"
import { type Fields, makeShapes, type Shapes } from "./binding/shape.js"
import { accepting, type Codec } from "./codec.js"
import { choice, list, option, record, suspend } from "./containers.js"
import * as scalars from "./scalars.js"

export type Definition = V14Lookup[number]

/** A runtime's types, each compiled into a codec when it is first asked for. */
export interface Registry {
  readonly codec: (type: number) => Codec<unknown>
  /** Named fields are an object, several unnamed ones a list, and a single one is itself. */
  readonly fields: (fields: Fields) => Codec<unknown>
  /** Whether its encoding has no bytes. */
  readonly isEmpty: (type: number) => boolean
  readonly variants: (type: number | undefined) => Extract<Definition["def"], { tag: "variant" }>["value"]
  readonly shapes: Shapes
}

const erase = <A>(codec: Codec<A>) => codec as Codec<unknown>

const primitive = (name: string): Codec<unknown> => {
  if (name === "bool") return erase(scalars.bool)
  if (name === "char") return erase(scalars.char)
  if (name === "str") return erase(scalars.text)
  const bits = Number(name.slice(1))
  return (bits <= 32 ? scalars.small : scalars.big)(bits, name[0] === "i") as Codec<unknown>
}

const asAddress = (value: unknown) =>
  typeof value === "string" || value instanceof Uint8Array ? { _tag: "Id", value } : value

const asCall = (call: unknown) =>
  Predicate.isRecord(call) && "pallet" in call
    ? { _tag: call.pallet, value: { _tag: call.name, value: call.args } }
    : call

export const makeRegistry = (lookup: V14Lookup, callType: number | undefined, ss58Prefix: number): Registry => {
  const compiled = new Map<number, Codec<unknown>>()
  const shapes = makeShapes(lookup, callType)

  const members = (type: number): ReadonlyArray<number> | undefined => {
    const { def } = lookup[type]!
    return def.tag === "tuple" ? def.value : def.tag === "composite" ? def.value.map(({ type }) => type) : undefined
  }
  const primitiveName = (type: number): string | undefined => {
    const { def } = lookup[type]!
    return def.tag === "primitive" ? def.value.tag : undefined
  }
  const isEmpty = (type: number): boolean => members(type)?.every(isEmpty) ?? false

  const fields: Registry["fields"] = (fields) => {
    const parts = fields.map(({ type }) => codec(type))
    if (fields[0]?.name !== undefined) {
      const names = fields.map(({ name }) => name!)
      const type = () => ({ shape: shapes.ofFields(fields), resolve: shapes.resolve })
      return accepting(record(names, parts), (value) => meetExpectation(value, type))
    }
    return parts.length > 1 ? list(parts.length, (index) => parts[index]!) : (parts[0] ?? erase(scalars.unit))
  }

  /** A compact wrapper, such as `Compact<Perbill>`, is the number that it holds. */
  const compact = (type: number): Codec<unknown> => {
    const name = primitiveName(type)
    if (name !== undefined) {
      const bits = Number(name.slice(1))
      return (bits <= 32 ? scalars.compactSmall : scalars.compactBig)(bits) as Codec<unknown>
    }
    const inner = members(type)?.find((member) => !isEmpty(member))
    return inner === undefined ? erase(scalars.unit) : compact(inner)
  }

  const compile = ({ def, id, path }: Definition): Codec<unknown> => {
    const name = path.at(-1)
    switch (def.tag) {
      case "primitive":
        return primitive(def.value.tag)
      case "compact":
        return compact(def.value)
      case "composite":
        return name === "AccountId32" ? erase(scalars.accountId(ss58Prefix)) : fields(def.value)
      case "tuple":
        return fields(def.value.map((type) => ({ type })))
      case "sequence":
      case "array": {
        const { len, type } = def.tag === "array" ? def.value : { len: undefined, type: def.value }
        if (primitiveName(type) === "u8") return erase(len === undefined ? scalars.bytes : scalars.fixedBytes(len))
        const item = codec(type)
        return list(len, () => item)
      }
      case "bitSequence": {
        const store = Number(primitiveName(def.value.bitStoreType)?.slice(1)) as 8
        return erase(scalars.bits({ store, order: lookup[def.value.bitOrderType]!.path.at(-1) as "Lsb0" }))
      }
      case "variant": {
        if (path.length === 1 && name === "Option") return erase(option(fields(def.value[1]!.fields)))
        const variants = choice(def.value.map((variant) => ({ ...variant, payload: () => fields(variant.fields) })))
        if (id === callType) return accepting(variants, asCall)
        return name === "MultiAddress" ? accepting(variants, asAddress) : variants
      }
    }
  }

  const codec = (type: number): Codec<unknown> => {
    if (!compiled.has(type)) {
      // A type that holds itself finds this while it is being compiled.
      compiled.set(
        type,
        suspend(() => compiled.get(type)!)
      )
      compiled.set(type, compile(lookup[type]!))
    }
    return compiled.get(type)!
  }

  return {
    codec,
    fields,
    isEmpty,
    shapes,
    variants: (type) => {
      const def = type === undefined ? undefined : lookup[type]?.def
      return def?.tag === "variant" ? def.value : []
    }
  }
}
