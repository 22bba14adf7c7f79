import type { Coder } from "./coder.js"
import { array, keysOf, tuple } from "./composite.js"
import { elementary } from "./elementary.js"
import { clip, Fault, within } from "./fault.js"
import type { Parameter } from "./model.js"

export const maxDepth = 32

export const tooDeep = (): Fault => new Fault(`the type is nested more than ${maxDepth} deep`)

export const stepsOf = (parameters: ReadonlyArray<Parameter>): Array<string | number> =>
  parameters.map((parameter, index) => parameter.name || index)

// A library's ABI, and so its selectors, have the names of enums, contracts and storage references as types.
const libraryType = ({ internalType = "" }: Parameter, type: string): Coder | undefined => {
  const underlying = type.endsWith(" storage")
    ? "uint256"
    : internalType.startsWith("enum ")
      ? "uint8"
      : internalType.startsWith("contract ")
        ? "address"
        : undefined
  return underlying && /^[\w$.[\] ]+$/.test(type) ? { ...elementary(underlying)!, type } : undefined
}

const compileAll = (parameters: ReadonlyArray<Parameter>, depth: number): Array<Coder> =>
  parameters.map((parameter, index) => {
    try {
      return compile(parameter, depth)
    } catch (thrown) {
      throw within(parameter.name || index, thrown)
    }
  })

// Types of no size (an empty tuple, `T[0]`) are refused, as in Solidity: one word could stand for a billion of them.
const compile = (parameter: Parameter, depth: number, type = parameter.type): Coder => {
  if (depth > maxDepth) throw tooDeep()
  const suffix = /\[([1-9]\d{0,8})?\]$/.exec(type)
  if (suffix) {
    const length = suffix[1] === undefined ? undefined : Number(suffix[1])
    return array(compile(parameter, depth + 1, type.slice(0, suffix.index)), length)
  }
  if (type === "tuple") {
    const { components = [] } = parameter
    if (components.length === 0) throw new Fault("a tuple needs components")
    return tuple(compileAll(components, depth + 1), stepsOf(components), keysOf(components), false)
  }
  const coder = elementary(type) ?? libraryType(parameter, type)
  if (coder === undefined) throw new Fault(`${JSON.stringify(clip(parameter.type))} is not a Solidity ABI type`)
  return coder
}

export const compileEach = (parameters: ReadonlyArray<Parameter>): Array<Coder> => compileAll(parameters, 0)

/** Parameters as one coder. Its values are an array, or an object if `keys` are given. */
export const compileList = (parameters: ReadonlyArray<Parameter>, keys?: ReadonlyArray<string>): Coder =>
  tuple(compileEach(parameters), stepsOf(parameters), keys, true)
