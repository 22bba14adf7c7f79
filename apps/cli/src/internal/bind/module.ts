import { Abi } from "@effect-web3/abi"
import type { Artifact } from "@effect-web3/contract"
import { Array as Arr } from "effect"
import { areNamed, Declarations, labelsOf } from "./Declarations.js"
import { block, jsdoc, key, literal, prose, quoted } from "./text.js"

const including = "<const I extends Contract.Include = never>"

/** A function or an event. */
interface Member {
  readonly name: string
  readonly signature: string
  readonly comment: string
}

interface Method extends Member {
  readonly isView: boolean
  readonly parameters: string
  readonly result: string
}

interface Event extends Member {
  readonly decoded: string
  readonly filter: string
}

const distinct = <A>(values: ReadonlyArray<A>, identity: (value: A) => string): Array<A> => [
  ...new Map(values.map((value) => [identity(value), value])).values()
]

const methodsOf = ({ abi, docs }: Artifact.Artifact, types: Declarations): Array<Method> =>
  distinct(
    abi.filter((item) => item.type === "function").map((item) => ({ item, signature: Abi.method(item).signature })),
    ({ signature }) => signature
  ).map(({ item: { inputs, name, outputs, stateMutability }, signature }) => {
    const doc = docs.get(`function ${signature}`)
    const params = labelsOf(inputs).map((label, index) => {
      const note = doc?.params.get(inputs[index]!.name!)
      return note ? `@param ${label} ${prose(note)}` : ""
    })
    const returns = doc?.returns.length ? `@returns ${prose(doc.returns.join("; "))}` : ""
    const payable = stateMutability === "payable" ? "Payable: set `value` with `withParam`." : ""
    return {
      name,
      signature,
      comment: jsdoc(prose(doc?.text ?? ""), payable, ...params, returns),
      isView: stateMutability === "view" || stateMutability === "pure",
      parameters: types.labelled(inputs),
      result: outputs.length > 1 ? types.several(outputs) : outputs[0] ? types.typeOf(outputs[0]) : "void"
    }
  })

const filterOf = (indexed: ReadonlyArray<Abi.Parameter>, types: Declarations): string => {
  const choice = (parameter: Abi.Parameter) => `Abi.Choice<${types.typeOf(parameter)}>`
  if (indexed.length === 0) return "Readonly<Record<string, never>>"
  if (areNamed(indexed)) return block(indexed.map((each) => `readonly ${key(each.name!)}?: ${choice(each)}`))
  return `readonly [${labelsOf(indexed)
    .map((label, index) => `${label}?: ${choice(indexed[index]!)}`)
    .join(", ")}]`
}

const asLogged = (input: Abi.Parameter): Abi.Parameter =>
  input.indexed && /^(string|bytes|tuple)$|\]$/.test(input.type) ? { name: input.name, type: "bytes32" } : input

const named = (name: string, args: string): string => `{ readonly name: ${quoted(name)}; readonly args: ${args} }`

const eventsOf = ({ abi, docs }: Artifact.Artifact, types: Declarations): Array<Event> =>
  distinct(
    abi.filter((item) => item.type === "event"),
    (item) => JSON.stringify(item)
  ).map((item) => {
    const { name, signature } = Abi.event(item)
    const doc = docs.get(`event ${signature}`)
    const comment = jsdoc(prose(doc?.text ?? ""))
    const args = types.declare(`${name}Event`, item.inputs.map(asLogged), comment, doc?.params)
    const indexed = item.inputs.filter((input) => input.indexed)
    return { name, signature, comment, decoded: named(name, args), filter: filterOf(indexed, types) }
  })

const reasonsOf = ({ abi, docs }: Artifact.Artifact, types: Declarations): Array<string> =>
  distinct(
    abi.filter((item) => item.type === "error").map((item) => ({ item, signature: Abi.error(item).signature })),
    ({ signature }) => signature
  ).map(({ item: { inputs, name }, signature }) => {
    const doc = docs.get(`error ${signature}`)
    return named(name, types.declare(`${name}Error`, inputs, jsdoc(prose(doc?.text ?? "")), doc?.params))
  })

/** Members under their name, and those that share a name also under their signature. */
const keyed = <A extends Member>(members: ReadonlyArray<A>): Array<readonly [key: string, overloads: Array<A>]> => {
  const groups = (by: (member: A) => string, from: ReadonlyArray<A>) =>
    Object.values(Arr.groupBy(from, (member) => `:${by(member)}`)).map((group) => [by(group[0]), group] as const)
  return groups(({ name }) => name, members).flatMap((group) =>
    group[1].length > 1 ? [group, ...groups(({ signature }) => signature, group[1])] : [group]
  )
}

const union = (members: ReadonlyArray<string>): string =>
  members.length > 1 ? members.map((member) => `\n  | ${member}`).join("") : ` ${members[0] ?? "never"}`

const contractBody = (methods: ReadonlyArray<Method>, events: ReadonlyArray<Event>, types: Declarations): string => {
  const section = (name: string, returns: (method: Method) => string, keep = (_: Method) => true) => {
    const lines = keyed(methods).flatMap(([name, overloads]) =>
      overloads.filter(keep).map((method) => `${method.comment}${key(name)}(${method.parameters}): ${returns(method)}`)
    )
    return `readonly ${name}: ${block(lines)}`
  }
  const read = ({ result }: Method) => `Contract.Read<${result}, Reason, R>`
  const any = (overloads: ReadonlyArray<Event>, part: "decoded" | "filter") =>
    overloads.map((event) => event[part]).join(" | ")
  const eventSection = (name: string, member: (overloads: ReadonlyArray<Event>) => string) =>
    `readonly ${name}: ${block(keyed(events).map(([name, all]) => all[0]!.comment + key(name) + member(all)))}`
  return block([
    "readonly address: Address",
    "readonly abi: typeof abi",
    section("read", read, ({ isView }) => isView),
    section(
      "write",
      () => "Contract.Write<Reason, R>",
      ({ isView }) => !isView
    ),
    section("simulate", read, ({ isView }) => !isView),
    section("request", ({ result }) => `${types.use("TxRequest")}<${result}, Reason, R>`),
    eventSection("logs", (all) => `(receipt: Contract.WithLogs): Contract.Logs<${any(all, "decoded")}>`),
    eventSection("events", (all) => {
      const parameters = block(
        [`filter?: ${any(all, "filter")}`, "options?: Contract.EventOptions<I>"],
        ["(", ")"],
        ","
      )
      return `${including}${parameters}: Contract.Events<Contract.With<${any(all, "decoded")}, I>, R>`
    }),
    `allEvents${including}(options?: Contract.EventOptions<I>): Contract.Events<Contract.With<Event, I>, R>`
  ])
}

const code = ({ bytecode, docs, linkReferences }: Artifact.Artifact): Array<string> => {
  if (bytecode === undefined) return []
  const note = prose(docs.get("constructor")?.text ?? "")
  return [
    `${jsdoc("The creation code.", note)}export const bytecode: Hex =\n  ${quoted(bytecode)}`,
    `${jsdoc("Where `bytecode` needs the addresses of libraries.")}export const linkReferences = ${literal(linkReferences)} as const`
  ]
}

/** The source of the module that has only the ABI. It imports nothing, so a web page can bundle it. */
export const abiModule = ({ abi }: Artifact.Artifact): string => `export const abi = ${literal(abi)} as const\n`

/** The source of the module for one contract, whose ABI is in the module named `${name}.abi`. */
export const contractModule = (artifact: Artifact.Artifact, name: string): string => {
  const types = new Declarations()
  for (const name of ["Abi", "Address", "Contract", "Provider"] as const) types.use(name)
  if (artifact.bytecode !== undefined) types.use("Hex")
  const self = types.reserve(artifact.name)
  const methods = methodsOf(artifact, types)
  const events = eventsOf(artifact, types)
  const reasons = reasonsOf(artifact, types)
  const body = contractBody(methods, events, types)
  const origin = artifact.sourceName ? `From ${prose(artifact.sourceName)}.` : ""
  const imports = types.imports.map((name) => (name === "Contract" ? name : `type ${name}`))
  return `${[
    `import { ${imports.join(", ")} } from "effect-web3"\nimport { abi } from "./${name}.abi.js"`,
    ...types.statements,
    `/** Any event of the contract. */\nexport type Event =${union(events.map(({ decoded }) => decoded))}`,
    `/** Why the contract may revert. */\nexport type Reason =${union([...reasons, "Abi.StandardReason"])}`,
    `${jsdoc(prose(artifact.docs.get("contract")?.text ?? ""), origin)}export interface ${self}<R = Provider.Provider> ${body}`,
    `/** The contract at an address. */
export const make = (address: Address): ${self} => Contract.make<Abi.Abi>(abi, address) as never`,
    `/** The contract at an address, on this Provider whatever the context has. */
export const connect = (address: Address, provider: Provider.Provider): ${self}<never> =>
  Contract.connect<Abi.Abi>(abi, address, provider) as never`,
    "export { abi }",
    ...code(artifact)
  ].join("\n\n")}\n`
}
