import type { Abi } from "@effect-web3/abi"
import { block, jsdoc, key, namer, prose, typeName, valueName } from "./text.js"

/** What a generated module may import from the library. */
const importable = ["Abi", "Address", "Contract", "Hex", "Provider", "TxRequest"] as const

const ownNames = ["Event", "R", "Readonly", "ReadonlyArray", "Reason", "Record"]

const exportedValues = ["abi", "bytecode", "connect", "linkReferences", "make"]

// As in `Abi.Value`. The second limit keeps nested fixed arrays from growing exponentially.
const longestTuple = 32
const longestTupleText = 400

export const areNamed = (parameters: ReadonlyArray<Abi.Parameter>): boolean => {
  const names = new Set(parameters.map(({ name }) => name))
  return !names.has("") && names.size === parameters.length
}

/** Distinct identifiers for parameters. */
export const labelsOf = (parameters: ReadonlyArray<Abi.Parameter>): Array<string> => {
  const unique = namer()
  return parameters.map(({ name }, index) => unique(name ? valueName(name) : `arg${index}`))
}

/** The named types of one generated module, and the imports that they need. */
export class Declarations {
  readonly statements: Array<string> = []
  private readonly used = new Set<string>()
  private readonly structs = new Map<string, string>()
  private readonly unique = namer([...importable, ...ownNames, ...exportedValues])

  use(name: (typeof importable)[number]): string {
    this.used.add(name)
    return name
  }

  get imports(): ReadonlyArray<string> {
    return importable.filter((name) => this.used.has(name))
  }

  reserve(name: string): string {
    return this.unique(typeName(name))
  }

  typeOf(parameter: Abi.Parameter, type = parameter.type): string {
    const suffix = /\[(\d*)\]$/.exec(type)
    if (suffix) {
      const element = this.typeOf(parameter, type.slice(0, suffix.index))
      const length = Number(suffix[1])
      const isShort = length > 0 && length <= longestTuple && length * element.length <= longestTupleText
      return isShort ? `readonly [${Array(length).fill(element).join(", ")}]` : `ReadonlyArray<${element}>`
    }
    const { components, internalType = "" } = parameter
    if (components) return this.struct(components, /^struct (?:[\w$]+\.)*([\w$]+)/.exec(internalType)?.[1])
    if (type.endsWith(" storage")) return "bigint"
    if (type === "bool") return "boolean"
    if (/^u?int\d+$/.test(type)) return Number(/\d+/.exec(type)) <= 48 ? "number" : "bigint"
    if (/^(bytes\d*|byte|function)$/.test(type)) return this.use("Hex")
    if (/^(string|u?fixed[\dx]*)$/.test(type)) return "string"
    return type !== "address" && internalType.startsWith("enum ") ? "number" : this.use("Address")
  }

  /** `name: type` for each, as in a function or a labelled tuple. */
  labelled(parameters: ReadonlyArray<Abi.Parameter>): string {
    const labels = labelsOf(parameters)
    return parameters.map((parameter, index) => `${labels[index]}: ${this.typeOf(parameter)}`).join(", ")
  }

  /** Several outputs: an array, with each name that is used once and is not a member of every array. */
  several(outputs: ReadonlyArray<Abi.Parameter>): string {
    const isOwn = ({ name = "" }: Abi.Parameter) =>
      /^\D/.test(name) && !(name in []) && outputs.filter((other) => other.name === name).length === 1
    const fields = outputs.filter(isOwn).map((output) => this.field(output))
    return `readonly [${this.labelled(outputs)}]${fields.length > 0 ? ` & { ${fields.join("; ")} }` : ""}`
  }

  /** Exports the members as an interface, or as an array type if not all have names. Gives its name. */
  declare(
    wanted: string,
    members: ReadonlyArray<Abi.Parameter>,
    comment = "",
    notes: ReadonlyMap<string, string> = new Map()
  ): string {
    const name = this.reserve(wanted)
    const field = (member: Abi.Parameter) => jsdoc(prose(notes.get(member.name!) ?? "")) + this.field(member)
    const statement = areNamed(members)
      ? `export interface ${name} ${block(members.map(field))}`
      : `export type ${name} = readonly [${this.labelled(members)}]`
    this.statements.push(comment + statement)
    return name
  }

  private field(member: Abi.Parameter): string {
    return `readonly ${key(member.name!)}: ${this.typeOf(member)}`
  }

  private struct(members: ReadonlyArray<Abi.Parameter>, name: string | undefined): string {
    const inline = areNamed(members)
      ? `{ ${members.map((member) => this.field(member)).join("; ")} }`
      : `readonly [${this.labelled(members)}]`
    if (name === undefined) return inline
    const identity = `${name} ${inline}`
    if (!this.structs.has(identity)) this.structs.set(identity, this.declare(name, members))
    return this.structs.get(identity)!
  }
}
