// What Foundry and Hardhat keep of a compilation: solc's whole input and output.
import { existsSync } from "node:fs"
import { readdir, stat } from "node:fs/promises"
import { basename, join } from "node:path"
import type { Abi } from "@effect-web3/abi"
import type { Address, Hex } from "@effect-web3/primitives"
import { Effect, Predicate } from "effect"
import { DeployError } from "../Errors.js"
import { withoutMetadata } from "./bytecode.js"
import { readText } from "./disk.js"

type Places = ReadonlyArray<{ readonly start: number; readonly length: number }>

export interface Code {
  /** Hex without `0x`, with placeholders for libraries. */
  readonly object: string
  readonly linkReferences?: Readonly<Record<string, Readonly<Record<string, Places>>>>
  readonly immutableReferences?: Readonly<Record<string, Places>>
}

interface Output {
  readonly abi?: ReadonlyArray<Abi.Item>
  readonly metadata?: string
  readonly evm?: { readonly bytecode?: Code; readonly deployedBytecode?: Code }
}

export interface Build {
  readonly solcVersion?: string
  readonly solcLongVersion?: string
  readonly input: {
    readonly language: string
    readonly sources: Readonly<Record<string, unknown>>
    readonly settings?: { readonly libraries?: Libraries }
  }
  readonly output: { readonly contracts?: Readonly<Record<string, Readonly<Record<string, Output>>>> }
}

/** One contract of a build. */
export interface Compiled extends Pick<Output, "abi" | "metadata"> {
  /** As `path/File.sol:Name`. */
  readonly name: string
  readonly creation: Code
  readonly runtime: Code
  readonly build: Build
}

/** By source file, and then by name. */
export type Libraries = Readonly<Record<string, Readonly<Record<string, Address>>>>

const bare = (code: Code): Code => ({ ...code, object: code.object.replace(/^0x/, "") })

export const contractsIn = (build: Build): ReadonlyArray<Compiled> =>
  Object.entries(build.output.contracts ?? {}).flatMap(([source, contracts]) =>
    Object.entries(contracts).flatMap(([name, { abi = [], evm, metadata = "" }]) =>
      evm?.bytecode?.object && evm.deployedBytecode?.object
        ? {
            name: `${source}:${name}`,
            abi,
            metadata,
            creation: bare(evm.bytecode),
            runtime: bare(evm.deployedBytecode),
            build
          }
        : []
    )
  )

const usualFolders = ["out/build-info", "artifacts/build-info"]

/** How to get build info, for a message. */
export const advice = `It is looked for in ${usualFolders.join(" and ")}. Foundry writes it with \`build_info = true\`.`

/** Newest first, since an old build may hold the same code. */
const filesAt = async (path: string): Promise<ReadonlyArray<string>> => {
  if (!(await stat(path)).isDirectory()) return [path]
  if (existsSync(join(path, "build-info"))) return filesAt(join(path, "build-info"))
  const files = (await readdir(path)).filter((name) => /^[^.].*(?<!\.output)\.json$/i.test(name))
  const dated = await Promise.all(files.map(async (name) => [(await stat(join(path, name))).mtimeMs, name] as const))
  return dated.sort(([a], [b]) => b - a).map(([, name]) => join(path, name))
}

const readBuild = async (file: string): Promise<ReadonlyArray<Compiled>> => {
  const json = JSON.parse(await readText(file))
  // Hardhat 3 keeps the output beside the input.
  const beside = file.replace(/\.json$/i, ".output.json")
  const output = json?.output ?? (beside !== file && existsSync(beside) && JSON.parse(await readText(beside)).output)
  return Predicate.isRecord(json?.input?.sources) && output ? contractsIn({ ...json, output }) : []
}

const attempt = <A>(path: string, work: () => Promise<A>): Effect.Effect<A, DeployError> =>
  Effect.tryPromise({
    try: work,
    catch: (cause) => {
      const problem = cause instanceof SyntaxError ? `${basename(path)} is not valid JSON` : (cause as Error).message
      return new DeployError({ reason: "Unavailable", message: `Cannot read the build info at ${path}: ${problem}` })
    }
  })

/** The contracts in a file of build info or a folder of them. Without a path, in Foundry's folder and Hardhat's. */
export const readBuilds = (path: string | undefined): Effect.Effect<ReadonlyArray<Compiled>, DeployError> =>
  Effect.gen(function* () {
    const paths = path === undefined ? usualFolders.filter((folder) => existsSync(folder)) : [path]
    const files = yield* Effect.forEach(paths, (path) => attempt(path, () => filesAt(path)))
    return (yield* Effect.forEach(files.flat(), (file) => attempt(file, () => readBuild(file)))).flat()
  })

const linksOf = ({ linkReferences = {} }: Code) =>
  Object.entries(linkReferences).flatMap(([source, libraries]) =>
    Object.entries(libraries).map(([name, places]) => ({ source, name, places }))
  )

/** The compiler's code, with what linking and the constructor put into it taken from `actual`. */
const filledFrom = (code: Code, actual: string): string => {
  const places = [
    ...linksOf(code).flatMap(({ places }) => places),
    ...Object.values(code.immutableReferences ?? {}).flat()
  ]
  // A library's code begins by pushing its own address.
  if (code.object.startsWith(`73${"00".repeat(20)}`)) places.push({ start: 1, length: 20 })
  return places.reduce((text, { length, start }) => {
    const [from, to] = [2 * start, 2 * (start + length)]
    return text.slice(0, from) + actual.slice(from, to) + text.slice(to)
  }, code.object)
}

/** The addresses that were linked into code. */
export const librariesIn = (code: Code, actual: Hex): Libraries => {
  const libraries: Record<string, Record<string, Address>> = Object.create(null)
  for (const { name, places, source } of linksOf(code)) {
    const from = 2 + 2 * places[0]!.start
    libraries[source] = { ...libraries[source], [name]: `0x${actual.slice(from, from + 40)}` }
  }
  return libraries
}

const isSameSize = (code: Code, actual: Hex): boolean => code.object.length === actual.length - 2

/** The contract with exactly this creation code. One that differs in its metadata may have other variables. */
export const byCreation = (all: ReadonlyArray<Compiled>, code: Hex): Compiled | undefined =>
  all.find(({ creation }) => isSameSize(creation, code) && filledFrom(creation, code.slice(2)) === code.slice(2))

const begins = (initCode: Hex, creation: Code): boolean =>
  withoutMetadata(initCode.slice(2)).startsWith(withoutMetadata(filledFrom(creation, initCode.slice(2))))

/**
 * The contracts that leave this code at their address, and have this creation if it is known: exact matches first, and
 * then those that differ in their metadata.
 */
export const byRuntime = (all: ReadonlyArray<Compiled>, code: Hex, initCode?: Hex): ReadonlyArray<Compiled> => {
  const actual = code.slice(2)
  const filled = all.flatMap((one) =>
    isSameSize(one.runtime, code) ? { one, text: filledFrom(one.runtime, actual) } : []
  )
  const similar = filled.filter(({ text }) => text !== actual && withoutMetadata(text) === withoutMetadata(actual))
  return [...filled.filter(({ text }) => text === actual), ...similar]
    .map(({ one }) => one)
    .filter(({ creation }) => initCode === undefined || begins(initCode, creation))
}
