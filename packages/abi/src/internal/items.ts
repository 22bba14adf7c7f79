import { Either, Predicate } from "effect"
import { AbiError } from "../AbiError.js"
import { compileEach, maxDepth, tooDeep } from "./compile.js"
import { attempt, describe, Fault, mismatch, within } from "./fault.js"
import type { Item, Parameter, StateMutability } from "./model.js"
import { parseParameter, parseSignature, type Structs, structName, structsOf } from "./signatures.js"

// Structs that each hold the next one twice would expand without end.
const maxInList = 10_000
const maxInAbi = 100_000

/** What the entries of one ABI share. */
interface Whole {
  readonly structs?: Structs
  parameters: number
}

const alone = (): Whole => ({ parameters: 0 })

const wholeOf = (entries: ReadonlyArray<unknown>): Whole => ({ structs: structsOf(entries), parameters: 0 })

const optionalText = (value: unknown, what: string): string | undefined => {
  if (value === undefined || value === null || typeof value === "string") return value ?? undefined
  throw mismatch(`text as the ${what}`, value)
}

/** A clean copy of a list of parameters, with a name (perhaps empty) on each. */
export const readParameters = (
  input: unknown,
  whole = alone(),
  before = whole.parameters,
  depth = 0
): Array<Parameter> => {
  if (depth > maxDepth) throw tooDeep()
  if (!Array.isArray(input)) throw mismatch("an array of parameters", input)
  return Array.from(input, (entry, index): Parameter => {
    if (++whole.parameters - before > maxInList) throw new Fault(`it has more than ${maxInList} parameters and members`)
    if (whole.parameters > maxInAbi) throw new Fault(`the ABI has more than ${maxInAbi} parameters and members`)
    try {
      const source: unknown = typeof entry === "string" ? parseParameter(entry) : entry
      if (!Predicate.isRecord(source) || typeof source.type !== "string") {
        throw mismatch("a parameter with a type", source)
      }
      const internalType = optionalText(source.internalType, "internalType")
      return {
        name: optionalText(source.name, "name") ?? "",
        type: source.type.replace(/^(u?int)(?=$|\[)/, "$1256"),
        ...(internalType !== undefined && { internalType }),
        ...(/^tuple($|\[)/.test(source.type) && {
          components: readParameters(source.components, whole, before, depth + 1)
        }),
        ...(source.indexed === true && { indexed: true })
      }
    } catch (thrown) {
      throw within(index, thrown)
    }
  })
}

const readMutability = ({ constant, payable, stateMutability, type }: Record<string, unknown>): StateMutability => {
  if (stateMutability === undefined || stateMutability === null) {
    // Before `payable` existed, everything took ether.
    const takesEther = payable === true || type === "receive" || (constant === false && payable === undefined)
    return constant === true ? "view" : takesEther ? "payable" : "nonpayable"
  }
  if (["pure", "view", "nonpayable", "payable"].includes(stateMutability as string)) {
    return stateMutability as StateMutability
  }
  throw mismatch("pure, view, nonpayable or payable as the stateMutability", stateMutability)
}

const checkedParameters = (input: unknown, whole: Whole): Array<Parameter> => {
  const parameters = readParameters(input ?? [], whole)
  compileEach(parameters)
  return parameters
}

const readObject = (source: unknown, whole: Whole): Item => {
  if (!Predicate.isRecord(source)) throw mismatch("an object or a signature", source)
  const { name, type = "function" } = source
  if (type === "fallback" || type === "receive") return { type, stateMutability: readMutability(source) }
  const inputs = checkedParameters(source.inputs, whole)
  if (type === "constructor") return { type, inputs, stateMutability: readMutability(source) }
  if (type !== "function" && type !== "event" && type !== "error") {
    throw mismatch("function, event, error, constructor, fallback or receive as the type", type)
  }
  if (typeof name !== "string" || name === "") throw mismatch("a name", name)
  // The name is hashed, so a stray character would silently select something else.
  if (/[\s\p{C}(),]/u.test(name)) throw mismatch("a name without spaces, control characters or brackets", name)
  if (type === "error") return { type, name, inputs }
  if (type === "function") {
    return {
      type,
      name,
      inputs,
      outputs: checkedParameters(source.outputs, whole),
      stateMutability: readMutability(source),
      ...(source.library === true && { library: true })
    }
  }
  const anonymous = source.anonymous === true
  if (inputs.filter((input) => input.indexed).length > (anonymous ? 4 : 3)) {
    throw new Fault("it has more indexed arguments than a log has topics")
  }
  return { type, name, inputs, anonymous }
}

/** What can be told of an entry, even of one that is invalid. */
export const labelOf = (source: unknown): { readonly type: unknown; readonly name: string } => {
  if (typeof source === "string") {
    const [, type = "function", name = ""] = /^\s*(?:(function|event|error)\s+)?([\w$]*)/.exec(source) ?? []
    return { type: name === "constructor" ? name : type, name }
  }
  const { name, type = "function" } = Predicate.isRecord(source) ? source : ({} as Record<string, unknown>)
  return { type, name: typeof name === "string" ? name : "" }
}

/** An entry in today's JSON form, with valid types. */
const readItem = (source: unknown, whole: Whole, assumed?: Item["type"]): Either.Either<Item, AbiError> =>
  attempt("InvalidAbi", typeof source === "string" ? JSON.stringify(source) : labelOf(source).name, () =>
    readObject(typeof source === "string" ? parseSignature(source, whole.structs, assumed) : source, whole)
  )(undefined)

export const readItemOf = <Type extends Item["type"]>(
  type: Type,
  source: unknown,
  whole: Whole = alone()
): Either.Either<Extract<Item, { type: Type }>, AbiError> =>
  Either.filterOrLeft(
    readItem(source, whole, type),
    (item): item is Extract<Item, { type: Type }> => item.type === type,
    (item) => invalidAbi(`expected an entry of type ${type}, got one of type ${item.type}`, labelOf(source).name)
  )

export const invalidAbi = (detail: string, signature = ""): AbiError =>
  new AbiError({ reason: "InvalidAbi", signature, path: "", detail })

const notAnArray = (input: unknown): AbiError => {
  const hint = Predicate.hasProperty(input, "abi") ? ". Give its `abi`" : ""
  return invalidAbi(`expected an array of entries, got ${describe(input)}${hint}`)
}

/** The entries of one type. An invalid one stays in the list, so that using it tells what is wrong. */
export const entriesOf = <Type extends Item["type"]>(
  abi: ReadonlyArray<unknown>,
  type: Type
): Array<{ readonly name: string; readonly item: Either.Either<Extract<Item, { type: Type }>, AbiError> }> => {
  if (!Array.isArray(abi)) throw notAnArray(abi)
  const whole = wholeOf(abi)
  return abi
    .filter((source) => structName(source) === undefined && labelOf(source).type === type)
    .filter((source) => !(typeof source === "string" && /^\s*(fallback|receive)\s*\(/.test(source)))
    .map((source) => ({ name: labelOf(source).name, item: readItemOf(type, source, whole) }))
}

export const parse = (input: unknown): Either.Either<ReadonlyArray<Item>, AbiError> => {
  if (!Array.isArray(input)) return Either.left(notAnArray(input))
  const entries: Array<unknown> = Array.from(input)
  const whole = wholeOf(entries)
  return Either.gen(function* () {
    const items: Array<Item> = []
    for (const source of entries) if (structName(source) === undefined) items.push(yield* readItem(source, whole))
    return items
  })
}
