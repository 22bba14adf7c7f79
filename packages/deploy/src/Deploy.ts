import type { Abi } from "@effect-web3/abi"
import type { Account } from "@effect-web3/account"
import { type ArtifactError, Contract } from "@effect-web3/contract"
import type { Address } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import type { Journal, JournalError, SendError } from "@effect-web3/send"
import { type Context, Effect, Layer, Option } from "effect"
import { type DeployConflict, DeployError } from "./Errors.js"
import * as Contracts from "./internal/contract.js"
import * as Records from "./internal/records.js"
import * as Run from "./internal/run.js"
import * as Steps from "./internal/step.js"
import * as Store from "./internal/store.js"
import { type Status, verify } from "./internal/verify.js"

export type { ContractOptions } from "./internal/contract.js"
export type { ContractRecord, RecordedTransaction, StepRecord } from "./internal/records.js"
export type { Location, Options, Progress } from "./internal/run.js"
export type { Status } from "./internal/verify.js"

/** A run of a deploy script. */
export interface Deploy extends Run.Deploy {}

/** The tag of the run. */
export const Deploy: Context.Tag<Deploy, Deploy> = Run.Tag

/**
 * A run on the Provider's chain, with the Journal that its sends use. It locks the directory and checks every
 * record against the chain before anything is sent.
 */
export const layer = (
  options: Run.Options = {}
): Layer.Layer<Deploy | Journal.Journal, DeployError | JournalError | ProviderError, Provider.Provider> =>
  Layer.scopedContext(Run.open(options))

/** Whether this is the id of a development chain (31337 or 1337), which may be reset at any time. */
export const isLocal: (chainId: number) => boolean = Store.isLocal

/** Creates a contract, unless this name has it already. */
export const contract = <const A extends Contract.Deployable>(
  name: string,
  artifact: A,
  ...[args, options]: Contract.DeployArgs<A, Contracts.ContractOptions>
): Effect.Effect<
  Contract.Of<A>,
  SendError<Abi.Reason<A["abi"]>> | ArtifactError | DeployConflict | DeployError,
  Deploy | Account.Account
> =>
  Effect.map(Contracts.contract(name, artifact, (args ?? []) as ReadonlyArray<unknown>, options ?? {}), (address) =>
    Contract.make(artifact.abi, address)
  ) as never

/**
 * Makes the one send of an effect, unless this name has made it already. On later runs the effect still runs as far
 * as that send, which is compared with the record and not made.
 */
export const step: <E, R>(
  name: string,
  effect: Effect.Effect<unknown, E, R>
) => Effect.Effect<
  void,
  E | SendError | DeployConflict | DeployError,
  Exclude<R, Provider.Provider | Journal.Journal> | Deploy
> = Steps.step as never

const recordsAt = (location: Run.Location) =>
  Effect.gen(function* () {
    const chainId = yield* Eth.chainId
    const current = Option.getOrUndefined(yield* Effect.serviceOption(Deploy))
    const run = location.directory === undefined ? current?.[Run.RunKey] : undefined
    const directory = run?.directory ?? Run.directoryOf(location)
    const records = run && current?.chainId === chainId ? run.store.records : yield* Records.read(directory, chainId)
    return { file: Records.fileOf(directory, chainId), records }
  })

/**
 * The recorded address of a contract on the Provider's chain. It takes no lock, so a service may use it. In a script,
 * the records are by default those of the run.
 */
export const address = (
  name: string,
  location: Run.Location = {}
): Effect.Effect<Address, DeployError | ProviderError, Provider.Provider> =>
  Effect.gen(function* () {
    const { file, records } = yield* recordsAt(location)
    const record = records.get(name)
    if (record?.kind !== "contract") {
      const known = [...records].flatMap(([name, { kind }]) => (kind === "contract" ? [name] : [])).join(", ")
      const message = `${file} has no contract ${JSON.stringify(name)}. ${known ? `It has ${known}.` : "Deploy it first."}`
      return yield* new DeployError({ reason: "NotRecorded", message })
    }
    if ((yield* Eth.getCode(record.address, "latest")) !== "0x") return record.address
    const message = `${file} has "${name}" at ${record.address}, where there is no code. Deploy it again.`
    return yield* new DeployError({ reason: "NotOnChain", message })
  })

/** The recorded contract of this name, typed by a generated module or any `{ abi }`. */
export const load = <const A extends { readonly abi: Abi.Abi }>(
  name: string,
  artifact: A,
  location?: Run.Location
): Effect.Effect<Contract.Of<A>, DeployError | ProviderError, Provider.Provider> =>
  Effect.map(address(name, location), (address) => Contract.make(artifact.abi, address) as Contract.Of<A>)

/** Each record of the Provider's chain, compared with that chain. */
export const status = (
  location: Run.Location = {}
): Effect.Effect<ReadonlyArray<Status>, DeployError | ProviderError, Provider.Provider> =>
  Effect.flatMap(recordsAt(location), ({ records }) => verify(records))
