import { existsSync } from "node:fs"
import { readFile, stat } from "node:fs/promises"
import type { Hex } from "@effect-web3/primitives"
import { Effect, Either } from "effect"
import { ArtifactError } from "./ArtifactError.js"
import { artifactsIn } from "./internal/artifactFormats.js"
import type { Artifact, Code, Libraries } from "./internal/artifactModel.js"
import { decodeDocument } from "./internal/artifactText.js"
import * as Linking from "./internal/linking.js"

export type { Artifact, Code, Doc, Libraries, LinkReferences } from "./internal/artifactModel.js"

/**
 * The contracts in a bare ABI, a list of signatures, an Etherscan answer, or the output of Hardhat, hardhat-deploy,
 * Foundry, Truffle, Remix, solc or Vyper. The input is text, bytes or parsed JSON. `file` is for messages, and names
 * a contract that has no name of its own.
 */
export const parse = (
  input: unknown,
  options: { readonly file?: string | undefined } = {}
): Either.Either<ReadonlyArray<Artifact>, ArtifactError> => {
  const { file } = options
  const name =
    file
      ?.split(/[\\/]/)
      .at(-1)
      ?.replace(/(\.(json|abi|txt))+$/i, "") || "Contract"
  return decodeDocument(input).pipe(
    Either.flatMap((document) => artifactsIn(document, name)),
    Either.mapLeft(({ detail, reason }) => new ArtifactError({ reason, file, detail }))
  )
}

const maxMegabytes = 256

const readText = (file: string): Effect.Effect<string, ArtifactError> =>
  Effect.tryPromise({
    try: async (signal) => {
      const stats = await stat(file)
      if (!stats.isFile()) throw new Error("it is not a regular file")
      if (stats.size > maxMegabytes * 2 ** 20) throw new Error(`it is over ${maxMegabytes} MB`)
      const { legacyHookDecode } = await import("@exodus/bytes/encoding-lite.js")
      return legacyHookDecode(await readFile(file, { signal }))
    },
    catch: (cause) => {
      const { code, message } = cause as NodeJS.ErrnoException
      const detail = code === "ENOENT" ? "There is no such file" : `It cannot be read: ${message}`
      return new ArtifactError({ reason: "Unreadable", file, detail })
    }
  })

/** `parse` for a file of at most 256 MB. The bytecode of `Name.abi` is in `Name.bin`, if solc wrote one. */
export const read = (file: string): Effect.Effect<ReadonlyArray<Artifact>, ArtifactError> =>
  Effect.gen(function* () {
    const text = yield* readText(file)
    const beside = file.replace(/\.abi$/, ".bin")
    if (beside === file || !existsSync(beside)) return yield* parse(text, { file })
    return yield* parse({ abi: text, bin: yield* readText(beside) }, { file })
  })

/** Bytecode with the addresses of its libraries put in. Libraries that it does not need are ignored. */
export const link: (code: Code, libraries?: Libraries) => Either.Either<Hex, ArtifactError> = Linking.link
