import { Abi } from "@effect-web3/abi"
import type { Address, Hex } from "@effect-web3/primitives"
import { TxRequest } from "@effect-web3/transaction"
import { Either } from "effect"
import type { Code, Libraries } from "./artifactModel.js"
import { link } from "./linking.js"

/** A generated module, an `Artifact`, or any other ABI with its creation code. */
export interface Deployable extends Code {
  readonly abi: Abi.Abi
  readonly bytecode: string | undefined
}

/** How to create a contract. */
export interface DeployOptions {
  readonly libraries?: Libraries | undefined
}

type Linked<References> = {
  [File in keyof References & string]: {
    [Name in keyof References[File] & string]: (
      libraries: { readonly [K in Name]: Address } | { readonly [K in `${File}:${Name}`]: Address }
    ) => void
  }[keyof References[File] & string]
}[keyof References & string]

/** The libraries that an artifact links, each by name or in full. Unknown if either's names are not literal. */
export type LibrariesOf<A, Given> = A extends { readonly linkReferences: infer References }
  ? string extends keyof References | keyof Given
    ? unknown
    : [Linked<References>] extends [(libraries: infer All) => void]
      ? [Linked<References>] extends [never]
        ? unknown
        : All
      : unknown
  : unknown

const isPayable = (abi: Abi.Abi): boolean =>
  Either.getOrElse(Abi.parse(abi), () => []).some(
    (item) => item.type === "constructor" && item.stateMutability === "payable"
  )

export const creation = (artifact: Deployable, args: ReadonlyArray<unknown>, options: DeployOptions = {}) =>
  Either.gen(function* () {
    const bytecode = yield* link(artifact, options.libraries)
    const data = yield* Abi.encodeDeploy(artifact.abi, bytecode, args)
    const method = {
      name: "The constructor",
      mutability: isPayable(artifact.abi) ? "payable" : "nonpayable",
      decodeResult: Either.right<Hex>,
      decodeRevert: Abi.revertDecoder(artifact.abi)
    } as const
    return { to: null, data, [TxRequest.MethodKey]: method }
  })
