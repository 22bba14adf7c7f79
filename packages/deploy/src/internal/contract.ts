import { Abi } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import { Artifact, Contract } from "@effect-web3/contract"
import { Address, Hex } from "@effect-web3/primitives"
import { Eth } from "@effect-web3/provider"
import { once, send } from "@effect-web3/send"
import { type Confirmations, Prepared } from "@effect-web3/transaction"
import { Effect, Either, Predicate } from "effect"
import { DeployConflict, DeployError } from "../Errors.js"
import type { AnyRecord, ContractRecord } from "./records.js"
import { attempting, binding, finish, named } from "./run.js"
import { transactionOf } from "./step.js"

/** The options of `contract`. */
export interface ContractOptions extends Contract.DeployOptions {
  /** Up to 32 bytes. With it the contract is made by CREATE2, at the same address on every chain. */
  readonly salt?: Hex | undefined
  /** Wei for a payable constructor. */
  readonly value?: bigint | undefined
  /** What to wait for before it is recorded. By default, what `withParam` has set. */
  readonly confirmations?: Confirmations | undefined
}

/** The deterministic deployment proxy, which has this address on most chains. It takes a salt and creation code. */
const factory: Address = "0x4e59b44847b379578588920ca78fbf26c0b4956c"

const saltOf = (salt: Hex | undefined): Either.Either<Hex | undefined, DeployError> =>
  salt === undefined || (Hex.is(salt) && Hex.size(salt) <= 32)
    ? Either.right(salt && (`0x${salt.slice(2).toLowerCase().padStart(64, "0")}` as const))
    : Either.left(new DeployError({ reason: "Invalid", message: "A salt must be hex of at most 32 bytes." }))

/** The arguments as they were encoded, so that two spellings of one value are recorded alike. */
const argumentsOf = (abi: Abi.Abi, encoded: Hex) =>
  Either.gen(function* () {
    const declared = (yield* Abi.parse(abi)).find((item) => item.type === "constructor")
    const values = yield* Abi.decode(declared?.inputs ?? [], encoded)
    const text = JSON.stringify(values, (_, value) => (typeof value === "bigint" ? String(value) : value))
    return JSON.parse(text) as ReadonlyArray<unknown>
  })

/** The request, and all of the record that is known before it is sent. */
const plan = (artifact: Contract.Deployable, args: ReadonlyArray<unknown>, options: ContractOptions) =>
  Effect.gen(function* () {
    const { confirmations, libraries = {}, value } = options
    const salt = yield* saltOf(options.salt)
    const bytecode = yield* Artifact.link(artifact, libraries)
    const creation = yield* Contract.deployRequest({ abi: artifact.abi, bytecode }, args as never)
    const request = {
      ...creation,
      ...(salt && { to: factory, data: Hex.concat(salt, creation.data) }),
      value,
      confirmations
    }
    const { params } = yield* Prepared.make(yield* Effect.context<never>(), request, "send")
    const linked = Object.entries(libraries)
      .map(([name, address]) => [name, String(address).toLowerCase() as Address] as const)
      .filter(([, address]) => Address.is(address) && bytecode.includes(address.slice(2)))
    const known: Omit<ContractRecord, "address"> = {
      kind: "contract",
      arguments: yield* argumentsOf(artifact.abi, `0x${creation.data.slice(bytecode.length)}`),
      bytecodeHash: Hex.keccak256(bytecode),
      libraries: linked.length > 0 ? Object.fromEntries(linked.sort()) : undefined,
      salt,
      value: params.value || undefined
    }
    return { request, known, predicted: salt && Address.fromCreate2({ from: factory, salt, initCode: creation.data }) }
  })

type Plan = Effect.Effect.Success<ReturnType<typeof plan>>

const differences = (record: AnyRecord, { known, predicted }: Plan): Array<string> => {
  if (record.kind !== "contract") return ["kind"]
  const changes = {
    bytecode: record.bytecodeHash !== known.bytecodeHash,
    arguments: JSON.stringify(record.arguments) !== JSON.stringify(known.arguments),
    salt: record.salt !== known.salt,
    value: record.value !== known.value
  }
  const fields = Object.entries(changes).flatMap(([field, isChanged]) => (isChanged ? [field] : []))
  return fields.length === 0 && predicted !== undefined && predicted !== record.address ? ["address"] : fields
}

const hasCode = (address: Address) => Effect.map(Eth.getCode(address, "latest"), (code) => code !== "0x")

const noFactory = () =>
  new DeployError({
    reason: "Invalid",
    message: `A salt needs the deterministic deployment proxy at ${factory}, and this chain has none.`
  })

export const contract = (
  name: string,
  artifact: Contract.Deployable,
  args: ReadonlyArray<unknown>,
  options: ContractOptions
) =>
  named("web3.deploy.contract", name, (run) =>
    Effect.gen(function* () {
      // The command runs a script without checking its types.
      if (!Predicate.hasProperty(artifact, "abi")) {
        const message = `The contract "${name}" needs a generated module, or any { abi, bytecode }. Check its import.`
        return yield* new DeployError({ reason: "Invalid", message })
      }
      const planned = yield* plan(artifact, args, options)
      const { known, predicted, request } = planned
      const record = binding(run, name)
      if (record !== undefined) {
        const fields = differences(record, planned)
        if (record.kind !== "contract" || fields.length > 0) return yield* new DeployConflict({ step: name, fields })
        yield* run.report({ _tag: "Skipped", name, record })
        return record.address
      }
      const receipt = yield* attempting(run, name, ({ isOpen, key }) =>
        Effect.gen(function* () {
          // Code at a CREATE2 address can only have come from this very creation code, whoever sent it.
          if (predicted !== undefined && !isOpen && (yield* hasCode(predicted))) return undefined
          return yield* Effect.catchTag(once(send(request), key), "NoContract", noFactory)
        })
      )
      const address = predicted ?? receipt?.contractAddress
      if (!address) return yield* Effect.dieMessage(`The node's receipt for "${name}" has no contractAddress`)
      const transaction = receipt && transactionOf(receipt, yield* Account.address)
      yield* finish(run, name, { ...known, address, transaction }, receipt)
      return address
    })
  )
