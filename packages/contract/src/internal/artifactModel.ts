import type { Abi } from "@effect-web3/abi"
import type { Address } from "@effect-web3/primitives"

/** Where bytecode needs the addresses of libraries, in bytes: by source file, and then by library. */
export type LinkReferences = Readonly<
  Record<string, Readonly<Record<string, ReadonlyArray<{ readonly start: number; readonly length: number }>>>>
>

/** The addresses of libraries, by name or as `path/File.sol:Name`. */
export type Libraries = Readonly<Record<string, Address>>

/** Creation code, which may still have placeholders for libraries. */
export interface Code {
  readonly bytecode?: string | undefined
  readonly linkReferences?: LinkReferences | undefined
}

/** The NatSpec of a contract, or of one of its members. */
export interface Doc {
  /** The title, `@notice` and `@dev`, as paragraphs. */
  readonly text: string
  readonly params: ReadonlyMap<string, string>
  readonly returns: ReadonlyArray<string>
}

/** One contract, as a compiler left it. An interface or a bare ABI has no `bytecode`. */
export interface Artifact extends Code {
  readonly name: string
  readonly sourceName: string | undefined
  readonly abi: ReadonlyArray<Abi.Item>
  readonly bytecode: string | undefined
  readonly linkReferences: LinkReferences
  /** Under `contract`, `constructor`, or a kind and a signature such as `event Paused(address)`. */
  readonly docs: ReadonlyMap<string, Doc>
}
