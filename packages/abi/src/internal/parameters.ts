import type { Hex } from "@effect-web3/primitives"
import { Either } from "effect"
import type { AbiError } from "../AbiError.js"
import { compileEach, compileList } from "./compile.js"
import { membersOf } from "./composite.js"
import { bytesDigits } from "./elementary.js"
import { attempt, Fault, within } from "./fault.js"
import { entriesOf, readParameters } from "./items.js"
import type { Abi, ConstructorItem } from "./model.js"
import { read } from "./Reader.js"
import { encode } from "./Writer.js"

/** A list of types, compiled. */
export interface Codec<A> {
  encode(values: A): Either.Either<Hex, AbiError>
  decode(data: Hex): Either.Either<A, AbiError>
}

export const parameters = (types: unknown): Codec<unknown> =>
  Either.match(attempt("InvalidAbi", "", () => compileList(readParameters(types)))(undefined), {
    onLeft: (error) => ({ encode: () => Either.left(error), decode: () => Either.left(error) }),
    onRight: (coder) => ({
      encode: attempt("InvalidValue", "", (values) => encode(coder, values)),
      decode: attempt("InvalidData", "", (data) => coder.decode(read(data), 0))
    })
  })

const packer = (types: unknown): ((values: unknown) => Hex) => {
  const list = readParameters(types)
  const coders = compileEach(list)
  const unpackable = coders.findIndex(({ type }) => /^\(|\]\[|^(string|bytes)\[/.test(type))
  if (unpackable >= 0) {
    throw within(unpackable, new Fault("Solidity cannot pack tuples, nested arrays or arrays of strings or bytes"))
  }
  return (values) =>
    `0x${Array.from(membersOf(values, list.length, undefined), (value, index) => {
      try {
        return coders[index]!.pack(value)
      } catch (thrown) {
        throw within(list[index]!.name || index, thrown)
      }
    }).join("")}`
}

export const encodePacked = (types: unknown, values: unknown): Either.Either<Hex, AbiError> =>
  Either.flatMap(attempt("InvalidAbi", "", packer)(types), (pack) => attempt("InvalidValue", "", pack)(values))

export const encodeDeploy = (abi: Abi, bytecode: Hex, args: unknown): Either.Either<Hex, AbiError> => {
  const declared = entriesOf(abi, "constructor")[0]?.item
  return Either.flatMap(declared ?? Either.right(undefined), (item: ConstructorItem | undefined) => {
    const coder = compileList(item?.inputs ?? [])
    const initCode = (values: unknown): Hex => `0x${bytesDigits(bytecode)}${encode(coder, values).slice(2)}`
    return attempt("InvalidValue", `constructor${coder.type}`, initCode)(args)
  })
}
