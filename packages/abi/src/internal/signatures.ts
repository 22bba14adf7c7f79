import { maxDepth, tooDeep } from "./compile.js"
import { elementary } from "./elementary.js"
import { clip, Fault } from "./fault.js"
import type { Item, Parameter, StateMutability } from "./model.js"

const identifier = /^[A-Za-z_$][\w$]*$/
const locations = ["memory", "calldata", "storage", "payable"]
const mutabilities = ["pure", "view", "payable", "nonpayable"]
const decorations = ["external", "public", "virtual", "override"]

class Tokens {
  private readonly tokens: ReadonlyArray<string>
  private position = 0

  constructor(text: string) {
    this.tokens = text.match(/[\w$]+|\S/g) ?? []
  }

  get next(): string {
    return this.tokens[this.position] ?? ""
  }

  take(): string {
    return this.tokens[this.position++] ?? ""
  }

  accept(token: string): boolean {
    return this.next === token && this.take() === token
  }

  unexpected(expected: string): Fault {
    return new Fault(`expected ${expected}, got ${this.next ? JSON.stringify(clip(this.next, 40)) : "the end"}`)
  }

  expect(token: string): void {
    if (!this.accept(token)) throw this.unexpected(`"${token}"`)
  }

  name(what: string): string {
    if (!identifier.test(this.next)) throw this.unexpected(what)
    return this.take()
  }

  end(): void {
    this.accept(";")
    if (this.next !== "") throw this.unexpected("the end")
  }
}

/** The members of the `struct` declarations of a human-readable ABI, by name. */
export type Structs = (name: string, depth: number) => ReadonlyArray<Parameter> | undefined

const noStructs: Structs = () => undefined

const parameter = (tokens: Tokens, structs: Structs, depth: number): Parameter => {
  if (depth > maxDepth) throw tooDeep()
  tokens.accept("tuple")
  const base = tokens.next === "(" ? undefined : tokens.name("a type")
  const components = base === undefined ? list(tokens, structs, depth + 1) : structs(base, depth + 1)
  if (base === "address") tokens.accept("payable")
  let suffix = ""
  while (tokens.accept("[")) {
    suffix += `[${/^\d+$/.test(tokens.next) ? tokens.take() : ""}]`
    tokens.expect("]")
  }
  const indexed = tokens.accept("indexed")
  if (locations.includes(tokens.next)) tokens.take()
  return {
    ...(identifier.test(tokens.next) && { name: tokens.take() }),
    type: (components ? "tuple" : (elementary(base!)?.type ?? base)) + suffix,
    ...(components && base && { internalType: `struct ${base}${suffix}` }),
    ...(components && { components }),
    ...(indexed && { indexed })
  }
}

const list = (tokens: Tokens, structs: Structs, depth = 0): Array<Parameter> => {
  const parameters: Array<Parameter> = []
  tokens.expect("(")
  if (tokens.accept(")")) return parameters
  do parameters.push(parameter(tokens, structs, depth))
  while (tokens.accept(","))
  tokens.expect(")")
  return parameters
}

const mutability = (tokens: Tokens): StateMutability => {
  let found: StateMutability = "nonpayable"
  for (;;) {
    if (tokens.accept("constant")) found = "view"
    else if (mutabilities.includes(tokens.next)) found = tokens.take() as StateMutability
    else if (decorations.includes(tokens.next)) tokens.take()
    else return found
  }
}

const item = (tokens: Tokens, structs: Structs, assumed: Item["type"]): Item => {
  if (tokens.accept("constructor")) {
    return { type: "constructor", inputs: list(tokens, structs), stateMutability: mutability(tokens) }
  }
  if (tokens.next === "fallback" || tokens.next === "receive") {
    const type = tokens.take() as "fallback" | "receive"
    list(tokens, structs)
    const stateMutability = mutability(tokens)
    if (tokens.accept("returns")) list(tokens, structs)
    return { type, stateMutability }
  }
  const type = ["function", "event", "error"].includes(tokens.next) ? tokens.take() : assumed
  const name = tokens.name("a name")
  const inputs = list(tokens, structs)
  if (type === "event") return { type, name, inputs, anonymous: tokens.accept("anonymous") }
  if (type === "error") return { type, name, inputs }
  const stateMutability = mutability(tokens)
  const outputs = tokens.accept("returns") ? list(tokens, structs) : []
  return { type: "function", name, inputs, outputs, stateMutability }
}

const whole = <A>(text: string, read: (tokens: Tokens) => A): A => {
  const tokens = new Tokens(text)
  const result = read(tokens)
  tokens.end()
  return result
}

export const parseParameter = (text: string): Parameter => whole(text, (tokens) => parameter(tokens, noStructs, 0))

/** `assumed` is the kind of a signature that has no keyword. */
export const parseSignature = (text: string, structs = noStructs, assumed: Item["type"] = "function"): Item =>
  whole(text, (tokens) => item(tokens, structs, assumed))

export const structName = (entry: unknown): string | undefined =>
  typeof entry === "string" ? /^\s*struct\s+([\w$]+)/.exec(entry)?.[1] : undefined

/** Each struct is parsed once, when first used. One that contains itself runs into the limit of depth. */
export const structsOf = (entries: ReadonlyArray<unknown>): Structs => {
  const declarations = new Map(entries.map((entry) => [structName(entry), entry as string]))
  const parsed = new Map<string, ReadonlyArray<Parameter>>()
  const members = (tokens: Tokens, depth: number): Array<Parameter> => {
    const found: Array<Parameter> = []
    tokens.expect("struct")
    tokens.take()
    tokens.expect("{")
    do found.push(parameter(tokens, structs, depth))
    while (tokens.accept(";") && tokens.next !== "}")
    tokens.expect("}")
    return found
  }
  const structs: Structs = (name, depth) => {
    const text = declarations.get(name)
    if (text !== undefined && !parsed.has(name)) {
      parsed.set(
        name,
        whole(text, (tokens) => members(tokens, depth))
      )
    }
    return parsed.get(name)
  }
  return structs
}
