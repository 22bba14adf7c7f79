import type { Abi } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import type { ArtifactError, Contract } from "@effect-web3/contract"
import { Address, Hex } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { type Journal, once, type SendError, send } from "@effect-web3/send"
import { Effect, Either } from "effect"
import { type DeployConflict, DeployError } from "../Errors.js"
import { attempting } from "./attempts.js"
import { hasCode, requireFactory, warnIfFactoryOwns, withReason } from "./create2.js"
import { type ContractOptions, type Creation, changesTo, plan, requireArtifact } from "./creation.js"
import { conflict, finish, invalid, named, recordToMatch, save, stopIfSafeMustAct } from "./named.js"
import { type AnyRecord, type ContractRecord, transactionOf } from "./records.js"
import type { Deploy, Run } from "./state.js"

export type CreateError = SendError<unknown> | ArtifactError | DeployConflict | DeployError

export type Creating<A> = Effect.Effect<A, CreateError, Account.Account | Journal.Journal | Provider.Provider>

/** Stands for a contract that is not there, while a run only lists its conflicts. */
export const placeholder = (name: string): Address => Hex.keccak256(Hex.fromText(name)).slice(0, 42) as Address

/** Sends a creation and records it, with `extra` in its record. */
export const create = (
  run: Run,
  name: string,
  creation: Creation,
  extra: Partial<ContractRecord> = {}
): Creating<Address> =>
  Effect.gen(function* () {
    const { abi, description, initCode, known, predicted, request } = creation
    const payer = yield* Account.address
    const receipt = yield* attempting(run, name, ({ isOpen, key }) =>
      Effect.gen(function* () {
        if (predicted === undefined) return yield* once(send(request), key)
        // Code at a CREATE2 address can only have come from this very creation code, whoever sent it.
        if (!isOpen && (yield* hasCode(predicted))) return undefined
        yield* requireFactory
        return yield* Effect.catchTag(once(send(request), key), "Reverted", (error) =>
          withReason(error, { abi, data: initCode, value: known.value, payer })
        )
      })
    )
    const address = predicted ?? receipt?.contractAddress
    if (!address) return yield* Effect.dieMessage(`The node's receipt for "${name}" has no contractAddress`)
    run.descriptions.set(name, description)
    const transaction = receipt && transactionOf(receipt, payer)
    yield* finish(run, name, { ...known, ...extra, address, transaction }, receipt)
    if (predicted && receipt) yield* warnIfFactoryOwns(name, address, receipt)
    return address
  })

export const keptNote = "kept, although its artifact has changed"

const noteOn = (record: ContractRecord, { known }: Creation): string | undefined => {
  if (record.origin === "imported")
    return record.logicHash ? undefined : "imported without its creation, so not compared"
  return record.bytecodeHash === known.bytecodeHash ? undefined : "only the compiler's metadata has changed"
}

const reuse = (run: Run, name: string, record: AnyRecord, creation: Creation): Creating<Address> =>
  Effect.gen(function* () {
    if (record.kind !== "contract") return yield* Effect.as(conflict(run, name, ["kind"]), placeholder(name))
    const { logicHash } = creation.known
    const fields = yield* changesTo(record, creation)
    const isKept = fields.join() === "bytecode" && (run.keep.has(name) || record.keptHash === logicHash)
    if (isKept && record.keptHash !== logicHash) yield* save(run, name, { ...record, keptHash: logicHash })
    if (!isKept && fields.length > 0) yield* conflict(run, name, fields)
    yield* run.report({ _tag: "Skipped", name, record, note: isKept ? keptNote : noteOn(record, creation) })
    return record.address
  })

export const contract = (
  name: string,
  artifact: Contract.Deployable,
  args: ReadonlyArray<unknown>,
  options: ContractOptions
): Effect.Effect<Address, CreateError, Deploy | Account.Account> =>
  named("web3.deploy.contract", name, (run) =>
    Effect.gen(function* () {
      yield* requireArtifact(name, artifact)
      run.abis.add(artifact.abi)
      const creation = yield* plan(artifact, args, options)
      const record = recordToMatch(run, name)
      if (record !== undefined) return yield* reuse(run, name, record, creation)
      if (run.conflicts !== undefined) return creation.predicted ?? placeholder(name)
      yield* stopIfSafeMustAct(run)
      return yield* create(run, name, creation)
    })
  )

/** The record of a contract that is known only by the code at its address. */
export const recordOfExisting = (address: Address, code: Hex): ContractRecord => ({
  kind: "contract",
  origin: "existing",
  address,
  arguments: [],
  bytecodeHash: Hex.keccak256(code)
})

export const existing = (
  name: string,
  artifact: { readonly abi: Abi.Abi },
  given: Address
): Effect.Effect<Address, DeployConflict | DeployError | ProviderError, Deploy> =>
  named("web3.deploy.existing", name, (run) =>
    Effect.gen(function* () {
      yield* requireArtifact(name, artifact)
      run.abis.add(artifact.abi)
      const address = yield* Either.mapLeft(Address.parse(given), ({ message }) =>
        invalid(`The address of "${name}": ${message}`)
      )
      const record = recordToMatch(run, name)
      if (record?.kind === "contract" && record.address === address) {
        return yield* Effect.as(run.report({ _tag: "Skipped", name, record }), address)
      }
      if (record) return yield* Effect.as(conflict(run, name, [record.kind === "step" ? "kind" : "address"]), address)
      const code = yield* Eth.getCode(address, "latest")
      if (code === "0x") {
        yield* stopIfSafeMustAct(run)
        const message = `"${name}" is said to be at ${address}, where chain ${run.chainId} has no code.`
        return yield* new DeployError({ reason: "NotOnChain", message })
      }
      yield* finish(run, name, recordOfExisting(address, code), undefined)
      return address
    })
  )
