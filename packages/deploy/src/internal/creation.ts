// A creation as the script asks for it, and how that differs from a record.
import { Abi, type AbiError } from "@effect-web3/abi"
import { Artifact, type ArtifactError, Contract } from "@effect-web3/contract"
import { Address, Hex } from "@effect-web3/primitives"
import type { Provider, ProviderError } from "@effect-web3/provider"
import { type Confirmations, type InvalidRequest, Prepared, type TxRequest } from "@effect-web3/transaction"
import { Effect, Either, Predicate } from "effect"
import type { DeployError } from "../Errors.js"
import { describe } from "./abis.js"
import { initCodeOf, logicHashOf, withoutMetadata } from "./bytecode.js"
import { factory } from "./create2.js"
import { invalid } from "./named.js"
import type { ContractRecord } from "./records.js"

/** The options of `contract`. */
export interface ContractOptions extends Contract.DeployOptions {
  /** Up to 32 bytes. With it the contract is made by CREATE2, at the same address on every chain. */
  readonly salt?: Hex | undefined
  /** Wei for a payable constructor. */
  readonly value?: bigint | undefined
  /** What to wait for before it is recorded. By default, what `withParam` has set. */
  readonly confirmations?: Confirmations | undefined
}

export interface Creation {
  readonly abi: Abi.Abi
  readonly request: TxRequest<Hex, unknown>
  /** The creation code with its libraries linked, and then with the arguments after it. */
  readonly bytecode: Hex
  readonly initCode: Hex
  readonly description: string
  /** All of the record that is known before it is sent. */
  readonly known: Omit<ContractRecord, "address"> & { readonly logicHash: Hex }
  readonly predicted: Address | undefined
}

const saltOf = (salt: Hex | undefined): Either.Either<Hex | undefined, DeployError> =>
  salt === undefined || (Hex.is(salt) && Hex.size(salt) <= 32)
    ? Either.right(salt && (`0x${salt.slice(2).toLowerCase().padStart(64, "0")}` as const))
    : Either.left(invalid("A salt must be hex of at most 32 bytes."))

const asJson = (values: unknown): ReadonlyArray<unknown> =>
  JSON.parse(JSON.stringify(values, (_, value) => (typeof value === "bigint" ? String(value) : value)))

/** The command runs a script without checking its types. */
export const requireArtifact = (name: string, artifact: unknown): Effect.Effect<void, DeployError> =>
  Predicate.hasProperty(artifact, "abi")
    ? Effect.void
    : invalid(`The contract "${name}" needs a generated module, or any { abi, bytecode }. Check its import.`)

export const plan = (
  artifact: Contract.Deployable,
  args: ReadonlyArray<unknown>,
  options: ContractOptions
): Effect.Effect<Creation, DeployError | ArtifactError | AbiError | InvalidRequest> =>
  Effect.gen(function* () {
    const { abi } = artifact
    const { confirmations, libraries = {}, value } = options
    const salt = yield* saltOf(options.salt)
    const bytecode = yield* Artifact.link(artifact, libraries)
    const direct = yield* Contract.deployRequest({ abi, bytecode }, args as never)
    const initCode = direct.data
    const request = { ...direct, ...(salt && { to: factory, data: Hex.concat(salt, initCode) }), value, confirmations }
    const { params } = yield* Prepared.make(yield* Effect.context<never>(), request, "send")
    const linked = Object.entries(libraries)
      .map(([name, address]) => [name, String(address).toLowerCase() as Address] as const)
      .filter(([, address]) => Address.is(address) && bytecode.includes(address.slice(2)))
    // As they were encoded, so that two spellings of one value are recorded alike.
    const inputs = (yield* Abi.parse(abi)).find((item) => item.type === "constructor")?.inputs ?? []
    const values = yield* Abi.decode(inputs, `0x${initCode.slice(bytecode.length)}`)
    return {
      abi,
      request,
      bytecode,
      initCode,
      description: describe("new", inputs, values) + (params.value ? ` with ${params.value} wei` : ""),
      known: {
        kind: "contract",
        arguments: asJson(values),
        bytecodeHash: Hex.keccak256(bytecode),
        logicHash: logicHashOf(initCode),
        libraries: linked.length > 0 ? Object.fromEntries(linked.sort()) : undefined,
        salt,
        value: params.value || undefined
      },
      predicted: salt && Address.fromCreate2({ from: factory, salt, initCode })
    }
  })

const changed = (changes: Record<string, boolean>): Array<string> =>
  Object.keys(changes).filter((field) => changes[field])

/** The fields in which a creation differs from a record, not counting the compiler's metadata. */
export const changesTo = (
  record: ContractRecord,
  { bytecode, initCode, known, predicted }: Creation
): Effect.Effect<ReadonlyArray<string>, ProviderError, Provider.Provider> =>
  Effect.gen(function* () {
    if (record.origin === "existing" || record.proxy) return ["kind"]
    const isSameCode = record.bytecodeHash === known.bytecodeHash
    const isSameLogic = record.logicHash === known.logicHash
    // Format 1 has no `logicHash`, and no hash tells code from arguments. The transaction does.
    const sent = isSameCode || isSameLogic ? undefined : yield* initCodeOf(record)
    const sentCode = sent?.slice(0, bytecode.length) as Hex | undefined
    const isSimilar = sentCode !== undefined && withoutMetadata(sentCode) === withoutMetadata(bytecode)
    if (record.origin === "imported") {
      if (record.logicHash === undefined || isSameLogic) return []
      const isSameTail = sent?.endsWith(initCode.slice(bytecode.length)) ?? true
      return changed({ bytecode: !isSimilar, arguments: isSimilar || !isSameTail })
    }
    const fields = changed({
      bytecode: !isSameCode && !isSameLogic && !(isSimilar && Hex.keccak256(sentCode) === record.bytecodeHash),
      arguments: JSON.stringify(record.arguments) !== JSON.stringify(known.arguments),
      salt: record.salt !== known.salt,
      value: record.value !== known.value
    })
    return fields.length === 0 && isSameCode && predicted && predicted !== record.address ? ["address"] : fields
  })
