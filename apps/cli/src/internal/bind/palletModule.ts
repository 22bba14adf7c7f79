import type { Binding } from "@effect-web3/polkadot"
import { Array as Arr } from "effect"
import { block, jsdoc, key, literal, namer, prose, quoted, typeName } from "./text.js"

/** A call's arguments may also take the other forms that the codecs accept. */
type Side = "decoded" | "argument"

interface Item<A> {
  readonly name: string
  readonly docs: ReadonlyArray<string>
  readonly type: A
}

const imported = ["Binding", "Hex", "Option", "Polkadot"] as const

const runtimeEnum = "{ readonly _tag: string; readonly value: { readonly _tag: string; readonly value?: unknown } }"

/** XCM has each of its types once for each version: `xcm::v4::Location` is `LocationV4`. */
const nameOf = (path: string): string => {
  const segments = path.split("::")
  const version = segments.slice(0, -1).find((segment) => /^v\d+$/.test(segment)) ?? ""
  return typeName((segments.at(-1) || "Nested") + version.toUpperCase())
}

/** Without `as const`, the compiler widens a member that has a name of every object's, such as `constructor`. */
const constant = (value: unknown): string => `${literal(value)}${typeof value === "object" ? " as const" : ""}`

/** In an event, a pallet's error also has its names. */
const errorNames = " & { readonly pallet?: string; readonly name?: string; readonly docs?: string }"

const docsOf = ({ docs }: Item<unknown>): string => jsdoc(prose(docs.join("\n")))

/** Writes shapes as TypeScript types, and remembers which imports they need. */
const makePrinter = (definitions: Binding.Description["definitions"]) => {
  const unique = namer([...imported, "ReadonlyArray", "Uint8Array"])
  const names = definitions.map(({ name }) => unique(nameOf(name)))
  const used = new Set<(typeof imported)[number]>()
  const use = (name: (typeof imported)[number]): string => {
    used.add(name)
    return name
  }

  const bytes = (side: Side): string => (side === "argument" ? `${use("Hex")} | Uint8Array` : use("Hex"))

  const scalar = (shape: Extract<Binding.Shape, string>, side: Side): string => {
    switch (shape) {
      case "bool":
        return "boolean"
      case "char":
      case "str":
      case "account":
        return "string"
      case "unit":
        return "null"
      case "bytes":
        return bytes(side)
      case "bits":
        return "ReadonlyArray<boolean>"
      case "call":
        return side === "argument" ? `${use("Polkadot")}.Call` : runtimeEnum
      case "event":
        return runtimeEnum
      default:
        return Number(shape.slice(1)) <= 32 ? "number" : "bigint"
    }
  }

  /** A `MultiAddress` may be given as its `Id` alone. */
  const reference = (place: number, side: Side): string => {
    const { name, type } = definitions[place]!
    const isAddress = side === "argument" && name.endsWith("::MultiAddress")
    const id = isAddress && typeof type === "object" && "variants" in type ? type.variants.Id : undefined
    const isBare = id === "account" || (typeof id === "object" && "bytes" in id)
    return isBare ? `${print(id, side)} | ${names[place]}` : names[place]!
  }

  const variant = ([name, payload]: readonly [string, Binding.Shape]): string =>
    `{ readonly _tag: ${quoted(name)}${payload === "unit" ? "" : `; readonly value: ${print(payload, "decoded")}`} }`

  const print = (shape: Binding.Shape, side: Side): string => {
    if (typeof shape === "number") return reference(shape, side)
    if (typeof shape === "string") return scalar(shape, side)
    if ("bytes" in shape) return bytes(side)
    if ("option" in shape) return `${use("Option")}.Option<${print(shape.option, side)}>`
    if ("list" in shape) return `ReadonlyArray<${print(shape.list, side)}>`
    if ("tuple" in shape) return `readonly [${shape.tuple.map((member) => print(member, side)).join(", ")}]`
    if ("fields" in shape) {
      return block(Object.entries(shape.fields).map(([name, field]) => `readonly ${key(name)}: ${print(field, side)}`))
    }
    const variants = Object.entries(shape.variants).map(variant)
    return variants.map((text) => `\n  | ${text.replaceAll("\n", "\n    ")}`).join("") || "never"
  }

  return { names, print, used }
}

/** An exported object with a member for each item. Of two with one name, the runtime's lookup finds the first. */
const section = <A>(name: string, items: ReadonlyArray<Item<A>>, declare: (item: Item<A>) => string): string => {
  const members = Arr.dedupeWith(items, (a, b) => a.name === b.name).map(
    (item) => `${docsOf(item)}${item.name === "__proto__" ? '["__proto__"]' : key(item.name)}: ${declare(item)}`
  )
  return `export const ${name} = ${block(members, ["{", "}"], ",")}`
}

/** The source of a pallet's module. */
export const palletModule = ({ calls, definitions, events, name, storage }: Binding.Description): string => {
  const { names, print, used } = makePrinter(definitions)
  const decoded = (shape: Binding.Shape) => print(shape, "decoded")
  const declaration = (kind: string, types: ReadonlyArray<string>, { name, type }: Item<unknown>) =>
    `pallet.${kind}${types.length > 0 ? `<${types.join(", ")}>` : ""}(${quoted(name)}, ${constant(type)})`

  const aliases = definitions.map((item, place) => {
    const type = decoded(item.type) + (item.name === "sp_runtime::ModuleError" ? errorNames : "")
    return `${docsOf(item)}export type ${names[place]} =${type.startsWith("\n") ? "" : " "}${type}`
  })
  const sections = [
    section("storage", storage, (item) => {
      const { isOptional, keys, storedKeys, value } = item.type
      const [given, stored] = [decoded({ tuple: keys }), decoded({ tuple: storedKeys })]
      const more = given !== stored ? [String(isOptional), stored] : isOptional ? ["true"] : []
      return declaration("storage", [given, decoded(value), ...more], item)
    }),
    section("calls", calls, (item) =>
      declaration("call", item.type === "unit" ? [] : [print(item.type, "argument")], item)
    ),
    section("events", events, (item) => declaration("event", [decoded(item.type)], item))
  ]
  if (storage.length + calls.length + events.length === 0) return `${sections.join("\n\n")}\n`

  const imports = [
    used.has("Option") && 'import type { Option } from "effect"',
    used.has("Hex") && 'import type { Hex } from "effect-web3"',
    `import { Binding${used.has("Polkadot") ? ", type Polkadot" : ""} } from "effect-web3/polkadot"`
  ]
  const pallet = `const pallet = Binding.pallet(${quoted(name)}, ${constant(definitions.map(({ type }) => type))})`
  return `${[imports.filter(Boolean).join("\n"), ...aliases, pallet, ...sections].join("\n\n")}\n`
}
