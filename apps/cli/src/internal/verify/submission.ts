// What a verifier needs of a contract, from the build that has its code.
import { Abi } from "@effect-web3/abi"
import { type Deploy, Deployments } from "@effect-web3/deploy"
import { type Address, Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Effect, Either } from "effect"

export interface Submission {
  readonly address: Address
  /** As `path/File.sol:Name`. */
  readonly contract: string
  /** Such as `0.8.28+commit.7893614a`. */
  readonly compilerVersion: string
  /** solc's standard JSON input, with the addresses of the libraries. */
  readonly input: object
  readonly constructorArguments: Hex
  readonly transactionHash: Hex | undefined
}

interface Metadata {
  readonly compiler?: { readonly version?: string }
  readonly sources?: object
}

/** A record's JSON as the value that a parameter takes. */
const valueOf = (parameter: Abi.Parameter, json: unknown, type = parameter.type): unknown => {
  const element = /^(.*)\[\d*\]$/.exec(type)?.[1]
  if (element && Array.isArray(json)) return json.map((item) => valueOf(parameter, item, element))
  const members = json as Record<string | number, unknown> | undefined
  if (parameter.components)
    return parameter.components.map((it, at) => valueOf(it, members?.[Array.isArray(json) ? at : it.name!]))
  return /^u?int/.test(type) && /^-?\d+$/.test(String(json)) ? BigInt(String(json)) : json
}

const encodeRecorded = ({ abi = [] }: Deployments.Compiled, args: ReadonlyArray<unknown>): Hex | undefined => {
  const inputs = abi.find((item) => item.type === "constructor")?.inputs ?? []
  const values = inputs.map((input, index) => valueOf(input, args[index]))
  return Either.getOrUndefined(Abi.encode(inputs, values))
}

const mergeLibraries = (...all: ReadonlyArray<Deployments.Libraries>): Deployments.Libraries => {
  const sources = new Set(all.flatMap((libraries) => Object.keys(libraries)))
  return Object.fromEntries(
    Array.from(sources, (source) => [source, Object.assign({}, ...all.map((it) => it[source]))])
  )
}

/** The submission for a record, or why there can be none. */
export const submissionOf = (
  record: Deploy.ContractRecord,
  builds: ReadonlyArray<Deployments.Compiled>,
  { allSources }: { readonly allSources: boolean }
): Effect.Effect<Submission | string, ProviderError, Provider.Provider> =>
  Effect.gen(function* () {
    const { address, transaction } = record
    const code = yield* Eth.getCode(address, "latest")
    if (code === "0x") return "the chain has no code there"
    const initCode = yield* Deployments.initCodeOf(record)
    const compiled = Deployments.byRuntime(builds, code, initCode)[0]
    if (compiled === undefined)
      return `no build info has its code. Compile the sources that it was made from. ${Deployments.buildAdvice}`

    const { build, creation, metadata: text, name, runtime } = compiled
    const constructorArguments = initCode
      ? (`0x${initCode.slice(2 + creation.object.length)}` as const)
      : encodeRecorded(compiled, record.arguments)
    if (!Hex.is(constructorArguments)) return "its constructor's arguments are neither on the node nor in the record"
    const metadata: Metadata = Either.getOrElse(
      Either.try(() => JSON.parse(text ?? "")),
      () => ({})
    )
    const compilerVersion = metadata.compiler?.version ?? build.solcLongVersion
    if (compilerVersion === undefined) return "its build info does not name the compiler"

    const { language, settings, sources } = build.input
    // A build also holds tests, scripts and contracts that are not out yet.
    const needed = Object.entries(sources).filter(
      ([path]) => allSources || !metadata.sources || path in metadata.sources
    )
    const libraries = mergeLibraries(
      settings?.libraries ?? {},
      initCode ? Deployments.librariesIn(creation, initCode) : Deployments.librariesIn(runtime, code)
    )
    const input = { language, sources: Object.fromEntries(needed), settings: { ...settings, libraries } }
    return { address, contract: name, compilerVersion, input, constructorArguments, transactionHash: transaction?.hash }
  })
