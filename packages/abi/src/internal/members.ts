import type { Hex } from "@effect-web3/primitives"
import { Either } from "effect"
import { AbiError } from "../AbiError.js"
import { type Event, event } from "./event.js"
import { entriesOf } from "./items.js"
import { type Method, method } from "./method.js"
import type { Abi, Parameter } from "./model.js"

/** Compiles each ABI once, however many contracts are made from it. */
export const cached = <A>(compile: (abi: Abi) => A): ((abi: Abi) => A) => {
  const results = new WeakMap<Abi, A>()
  return (abi) => {
    if (!results.has(abi)) results.set(abi, compile(abi))
    return results.get(abi)!
  }
}

const byNameAndSignature = <A extends Method | Event>(members: ReadonlyArray<A>): Map<string, Array<A>> => {
  const table = new Map<string, Array<A>>()
  for (const member of members) {
    for (const key of new Set([member.name, member.signature])) {
      if (table.has(key)) table.get(key)!.push(member)
      else table.set(key, [member])
    }
  }
  return table
}

// Merged ABIs, such as a proxy's and its implementation's, repeat entries.
const distinct = <A>(members: ReadonlyArray<A>, identity: (member: A) => string): Array<A> => {
  const seen = new Set<string>()
  return members.filter((member) => !seen.has(identity(member)) && seen.add(identity(member)))
}

export const methods: (abi: Abi) => ReadonlyMap<string, ReadonlyArray<Method>> = cached((abi) => {
  const all = entriesOf(abi, "function").map(({ item, name }) => method(name, item))
  return byNameAndSignature(distinct(all, ({ signature }) => signature))
})

export const events: (abi: Abi) => ReadonlyMap<string, ReadonlyArray<Event>> = cached((abi) => {
  const all = entriesOf(abi, "event").map(({ item, name }) => ({
    event: event(name, item),
    layout: (Either.getOrUndefined(item)?.inputs ?? []).map((input) => input.indexed === true).join()
  }))
  const unique = distinct(all, ({ event, layout }) => `${event.signature} ${event.anonymous} ${layout}`)
  return byNameAndSignature(unique.map(({ event }) => event))
})

/** Whether the integers of a value that encodes are `number` and `bigint` just where the types say so. */
const isExact = (parameter: Parameter, value: unknown, type = parameter.type): boolean => {
  if (type.endsWith("]")) {
    const element = type.slice(0, type.lastIndexOf("["))
    return (value as Array<unknown>).every((each) => isExact(parameter, each, element))
  }
  if (type === "tuple") {
    const members = value as Record<string | number, unknown>
    return parameter.components!.every((member, at) =>
      isExact(member, members[Array.isArray(value) ? at : member.name!])
    )
  }
  const bits = /^u?int(\d+)$/.exec(type)?.[1]
  return bits === undefined || typeof value === (Number(bits) <= 48 ? "number" : "bigint")
}

/** A method, and the data that calls it. */
export interface Call {
  readonly method: Method
  readonly data: Hex
}

const encodeWith = (method: Method, args: ReadonlyArray<unknown>): Either.Either<Call, AbiError> =>
  Either.map(method.encode(args), (data) => ({ method, data }))

export const resolve = (
  overloads: ReadonlyArray<Method>,
  args: ReadonlyArray<unknown>
): Either.Either<Call, AbiError> => {
  if (overloads.length === 1) return encodeWith(overloads[0]!, args)
  const attempts = overloads.filter(({ inputs }) => inputs.length === args.length).map((each) => encodeWith(each, args))
  if (attempts.length === 1) return attempts[0]!
  const fitting = attempts.filter(Either.isRight).map(Either.getOrThrow)
  const exact = fitting.filter(({ method }) => method.inputs.every((input, index) => isExact(input, args[index])))
  const best = exact.length > 0 ? exact : fitting
  if (best.length === 1) return Either.right(best[0]!)
  const list = (methods: ReadonlyArray<Method>) => methods.map(({ signature }) => signature).join(", ")
  const detail =
    best.length === 0
      ? `the arguments fit none of ${list(overloads)}`
      : `the arguments fit each of ${list(best.map(({ method }) => method))}; call one by its signature`
  return Either.left(new AbiError({ reason: "Overload", signature: overloads[0]?.name ?? "", path: "", detail }))
}
