import { Abi } from "@effect-web3/abi"
import { Either } from "effect"
import { ArtifactError } from "../ArtifactError.js"
import type { Artifact } from "./artifactModel.js"
import { at, decodeDocument, embedded, entriesAt, refuse, textAt } from "./artifactText.js"
import { abiOf } from "./library.js"
import { byPlaceholder, namesInComments, readBytecode, referencesOf, splitName } from "./linking.js"
import { natspec } from "./natspec.js"

/** The part of a file that describes one contract. */
interface Entry {
  readonly name: string
  readonly sourceName: string | undefined
  readonly json: unknown
}

const hasAbi = (json: unknown): boolean => at(json, "abi") !== undefined

const metadataOf = (json: unknown): unknown => embedded(at(json, "rawMetadata") ?? at(json, "metadata"))

const single = (json: unknown, fallback: string, metadata = metadataOf(json)): Entry => {
  const [target] = entriesAt(metadata, "settings", "compilationTarget")
  // hardhat-deploy names a file after the deployment, of which one contract may have several.
  const compiledName = at(json, "address") === undefined ? textAt(target, "1") : undefined
  return {
    name: textAt(json, "contractName") ?? compiledName ?? fallback,
    sourceName: textAt(json, "sourceName") ?? target?.[0],
    json
  }
}

/** A key of solc's combined JSON (`File.sol:Name`), of Vyper's (`File.vy`), or a bare name. */
const keyed = (key: string, json: unknown): Entry => {
  const vyper = /([^\\/]+)\.vyi?$/.exec(key.slice(-255))
  const [source, name] = vyper ? [key, vyper[1]!] : splitName(key)
  return { name, sourceName: source || undefined, json }
}

const compilerOutput = (json: unknown): Array<Entry> =>
  entriesAt(json, "contracts").flatMap(([key, value]) =>
    hasAbi(value) && !hasAbi(at(value, "abi"))
      ? [keyed(key, value)]
      : entriesAt(value)
          .filter(([, contract]) => hasAbi(contract))
          .map(([name, contract]) => ({ name, sourceName: key, json: contract }))
  )

const etherscan = (json: unknown, name: string): Either.Either<Array<Entry>, ArtifactError> => {
  const result = at(json, "result")
  const abi = textAt(result, "0", "ABI") ?? result
  if (typeof abi === "string" && !abi.trim().startsWith("[")) {
    return refuse("Invalid", `Etherscan gave no ABI, and said ${JSON.stringify(abi.slice(0, 200))}`)
  }
  return Either.right([single({ abi }, textAt(result, "0", "ContractName") ?? name)])
}

const entriesOf = (json: unknown, name: string): Either.Either<Array<Entry>, ArtifactError> => {
  if (Array.isArray(json)) return Either.right([single({ abi: json }, name)])
  if (hasAbi(json)) return Either.right([single(json, name)])
  if (hasAbi(at(json, "compilerOutput"))) {
    return Either.right([single(at(json, "compilerOutput"), textAt(json, "contractName") ?? name)])
  }
  if (hasAbi(at(json, "output"))) return Either.right([single(at(json, "output"), name, json)])
  if (at(json, "status") !== undefined && at(json, "result") !== undefined) return etherscan(json, name)
  const failure = entriesAt(json, "errors").find(([, error]) => at(error, "severity") === "error")
  if (failure) return refuse("Invalid", `The compiler failed: ${textAt(failure[1], "message")?.slice(0, 200)}`)
  const vyper = entriesAt(json).filter(([key, value]) => /\.vyi?$/.test(key) && hasAbi(value))
  const entries = [...compilerOutput(json), ...vyper.map(([key, value]) => keyed(key, value))]
  return entries.length > 0
    ? Either.right(entries)
    : refuse("NoContracts", "It has no ABI. Expected an ABI, or a compiler's output for a contract")
}

const codePaths = [["bytecode"], ["evm", "bytecode"], ["data", "bytecode"], ["bin"], ["unlinked_binary"]]

const toArtifact = ({ json, name, sourceName }: Entry, known: ReadonlyMap<string, string>) =>
  Either.gen(function* () {
    const abi = yield* Either.flatMap(decodeDocument(at(json, "abi")), (entries) =>
      Either.mapLeft(Abi.parse(entries), ({ message }) => new ArtifactError({ reason: "Invalid", detail: message }))
    )
    const code = codePaths.map((path) => at(json, ...path)).find(Boolean)
    const text = textAt(code) ?? textAt(code, "object") ?? ""
    const bytecode = yield* readBytecode(text)
    const declared = at(code, "linkReferences") ?? at(json, "linkReferences")
    const metadata = metadataOf(json)
    const doc = (kind: string) => embedded(at(json, kind)) ?? at(metadata, "output", kind)
    const commented = namesInComments(text)
    const linkReferences = referencesOf(
      bytecode ?? "",
      declared,
      commented.length > 0 ? byPlaceholder(commented) : known
    )
    const docs = natspec(doc("userdoc"), doc("devdoc"))
    return { name, sourceName, abi: abiOf({ abi, bytecode }), bytecode, linkReferences, docs }
  })

export const artifactsIn = (json: unknown, name: string): Either.Either<Array<Artifact>, ArtifactError> =>
  Either.flatMap(entriesOf(json, name), (entries) => {
    const known = byPlaceholder(entries.map((entry) => `${entry.sourceName}:${entry.name}`))
    const named = (entry: Entry, error: ArtifactError) =>
      entries.length > 1 ? new ArtifactError({ reason: error.reason, detail: `${entry.name}: ${error.detail}` }) : error
    return Either.all(entries.map((entry) => Either.mapLeft(toArtifact(entry, known), (error) => named(entry, error))))
  })
