import { Hex } from "@effect-web3/primitives"
import { Either } from "effect"
import type { AbiError } from "../AbiError.js"
import type { Coder } from "./coder.js"
import { compileEach, compileList } from "./compile.js"
import { keysOf } from "./composite.js"
import { attempt, Fault } from "./fault.js"
import type { Positional } from "./inference.js"
import type { ErrorItem, FunctionItem, Parameter, StateMutability } from "./model.js"
import { read } from "./Reader.js"
import { encode } from "./Writer.js"

/** A selector and then arguments: the data of a call, or of a revert. */
export interface Selected<Args> {
  readonly name: string
  /** Such as `transfer(address,uint256)`. */
  readonly signature: string
  readonly selector: Hex
  readonly inputs: ReadonlyArray<Parameter>
  encode(args: Args): Either.Either<Hex, AbiError>
  decode(data: Hex): Either.Either<Args, AbiError>
}

/**
 * A function, compiled. Its result is `undefined` for no output, the value for one, and for several an array that also
 * has them under their names.
 */
export interface Method<Args = ReadonlyArray<unknown>, Result = unknown> extends Selected<Args> {
  readonly stateMutability: StateMutability
  encodeResult(result: Result | Positional<Result>): Either.Either<Hex, AbiError>
  decodeResult(data: Hex): Either.Either<Result, AbiError>
}

const typesInLibrary = (inputs: ReadonlyArray<Parameter>): string =>
  `(${compileEach(inputs).map(({ type }, index) => /^struct ([\w$.[\]]+)$/.exec(inputs[index]!.internalType ?? "")?.[1] ?? type)})`

/** Gives an array its outputs' names. They are not enumerable, so that it still equals a plain array. */
const namerOf = (outputs: ReadonlyArray<Parameter>): ((values: Array<unknown>) => Array<unknown>) => {
  const names = outputs.map(({ name = "" }) => name)
  const places = names.flatMap((name, index) =>
    /^\D/.test(name) && !(name in []) && names.indexOf(name) === names.lastIndexOf(name) ? [index] : []
  )
  return (values) => {
    for (const index of places) Object.defineProperty(values, names[index]!, { value: values[index] })
    return values
  }
}

const selected = <Args>(item: FunctionItem | ErrorItem, coder: Coder): Selected<Args> => {
  const { inputs, name } = item
  const signature = name + (item.type === "function" && item.library ? typesInLibrary(inputs) : coder.type)
  const selector = Hex.keccak256(Hex.fromText(signature)).slice(0, 10) as Hex
  const selectorValue = Number(selector) | 0
  return {
    name,
    signature,
    selector,
    inputs,
    encode: attempt("InvalidValue", signature, (args) => encode(coder, args, selectorValue)),
    decode: attempt("InvalidData", signature, (data) => {
      const reader = read(data)
      const found = reader.hex(0, Math.min(4, reader.size))
      if (found !== selector) throw new Fault(`expected the selector ${selector}, got ${found}`)
      return coder.decode(reader, 4) as Args
    })
  }
}

const unusable = (name: string, error: AbiError): Method<never, never> => {
  const fail = () => Either.left(error)
  return {
    name,
    signature: name,
    selector: "0x",
    inputs: [],
    stateMutability: "nonpayable",
    encode: fail,
    decode: fail,
    encodeResult: fail,
    decodeResult: fail
  }
}

export const method = (name: string, source: Either.Either<FunctionItem, AbiError>): Method =>
  Either.match(source, { onLeft: (error) => unusable(name, error), onRight: compileMethod })

const compileMethod = (item: FunctionItem): Method => {
  const call = selected<ReadonlyArray<unknown>>(item, compileList(item.inputs))
  const outputs = compileList(item.outputs)
  const count = item.outputs.length
  const withNames = namerOf(item.outputs)
  const subject = `the result of ${call.signature}`
  return {
    ...call,
    stateMutability: item.stateMutability ?? "nonpayable",
    encodeResult: attempt("InvalidValue", subject, (result) =>
      encode(outputs, count > 1 ? result : count === 1 ? [result] : [])
    ),
    decodeResult: attempt("InvalidData", subject, (data) => {
      const values = outputs.decode(read(data), 0) as Array<unknown>
      return count > 1 ? withNames(values) : values[0]
    })
  }
}

export const error = (name: string, source: Either.Either<ErrorItem, AbiError>): Selected<unknown> =>
  Either.match(source, {
    onLeft: (error) => unusable(name, error),
    onRight: (item) => selected<unknown>(item, compileList(item.inputs, keysOf(item.inputs)))
  })
