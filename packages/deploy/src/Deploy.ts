import type { Abi } from "@effect-web3/abi"
import type { Account } from "@effect-web3/account"
import { type Artifact, type ArtifactError, abiOf, Contract } from "@effect-web3/contract"
import type { Address } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import type { Journal, JournalError, SendError } from "@effect-web3/send"
import { type Context, Effect, Layer, Option } from "effect"
import { dual } from "effect/Function"
import { type DeployConflict, DeployError } from "./Errors.js"
import * as Contracts from "./internal/contract.js"
import type { ContractOptions } from "./internal/creation.js"
import * as Ensure from "./internal/ensure.js"
import type { ProxyOptions } from "./internal/proxy/proxy.js"
import * as Receipts from "./internal/receipt.js"
import * as RecordFile from "./internal/recordFile.js"
import * as Run from "./internal/run.js"
import * as Safes from "./internal/safe/viaSafe.js"
import { runScript } from "./internal/script.js"
import * as State from "./internal/state.js"
import * as Steps from "./internal/step.js"
import * as Store from "./internal/store.js"
import { type Status, verify } from "./internal/verify.js"

export type { ContractOptions } from "./internal/creation.js"
export type { Goal } from "./internal/ensure.js"
export type { ProxyOptions } from "./internal/proxy/proxy.js"
export type { ContractRecord, RecordedTransaction, StepRecord } from "./internal/records.js"
export type { Location, Options } from "./internal/run.js"
export type { Progress } from "./internal/state.js"
export type { Status } from "./internal/verify.js"

/** A run of a deploy script. */
export interface Deploy extends State.Deploy {}

/** The tag of the run. */
export const Deploy: Context.Tag<Deploy, Deploy> = State.Tag

/**
 * A run on the Provider's chain, with the Journal that its sends use. It locks the directory and checks every
 * record against the chain before anything is sent.
 */
export const layer = (
  options: Run.Options = {}
): Layer.Layer<Deploy | Journal.Journal, DeployError | JournalError | ProviderError, Provider.Provider> =>
  Layer.scopedContext(Run.open(options))

/**
 * Runs a script with `layer`, as the command does. Since it sees the whole script, a `DeployConflict` lists the other
 * conflicts, and all that a Safe must do becomes one batch.
 */
export const run: <A, E, R>(
  script: Effect.Effect<A, E, R>,
  options?: Run.Options
) => Effect.Effect<
  A,
  E | DeployError | JournalError | ProviderError,
  Exclude<R, Deploy | Journal.Journal> | Provider.Provider
> = (script, options = {}) => runScript(script, options)

/** Whether this is the id of a development chain (31337 or 1337), which may be reset at any time. */
export const isLocal: (chainId: number) => boolean = Store.isLocal

/**
 * Creates a contract, unless this name has it already.
 *
 * @example
 * ```ts
 * import { Effect } from "effect"
 * import { Deploy, type Hex } from "effect-web3"
 *
 * declare const Counter: {
 *   readonly abi: readonly ["constructor(uint256 start)", "function add(uint256 amount)"]
 *   readonly bytecode: Hex
 * }
 *
 * export default Effect.gen(function* () {
 *   const counter = yield* Deploy.contract("Counter", Counter, [1n])
 *   yield* Deploy.step("add ten", counter.write.add(10n))
 * })
 * ```
 */
export const contract = <const A extends Contract.Deployable, Given extends Artifact.Libraries = Artifact.Libraries>(
  name: string,
  artifact: A,
  ...[args, options]: Contract.DeployArgs<A, Contract.Linking<A, ContractOptions, Given>>
): Effect.Effect<
  Contract.Of<A>,
  SendError<Abi.Reason<A["abi"]>> | ArtifactError | DeployConflict | DeployError,
  Deploy | Account.Account
> =>
  Effect.map(Contracts.contract(name, artifact, (args ?? []) as ReadonlyArray<unknown>, options ?? {}), (address) =>
    Contract.make(abiOf(artifact), address)
  ) as never

/**
 * A contract behind one of OpenZeppelin's proxies. The first run creates both, and a later one upgrades the proxy if the
 * artifact has changed and the upgrade is safe. It needs `@openzeppelin/upgrades-core`.
 */
export const proxy = <const A extends Contract.Deployable, Given extends Artifact.Libraries = Artifact.Libraries>(
  name: string,
  artifact: A,
  options: Contract.Linking<A, ProxyOptions<Contract.Of<A>, Abi.ConstructorArgs<A["abi"]>>, Given>
): Effect.Effect<
  Contract.Of<A>,
  SendError<Abi.Reason<A["abi"]>> | ArtifactError | DeployConflict | DeployError,
  Deploy | Account.Account
> =>
  Effect.promise(() => import("./internal/proxy/proxy.js")).pipe(
    Effect.flatMap(({ proxy }) => proxy(name, artifact, options as never)),
    Effect.map((address) => Contract.make(artifact.abi, address))
  ) as never

/** Records a contract that someone else deployed, so that `load`, `address` and `export` have it by this name. */
export const existing = <const A extends { readonly abi: Abi.Abi }>(
  name: string,
  artifact: A,
  address: Address
): Effect.Effect<Contract.Of<A>, DeployConflict | DeployError | ProviderError, Deploy> =>
  Effect.map(Contracts.existing(name, artifact, address), (at) => Contract.make(artifact.abi, at) as Contract.Of<A>)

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

/** The receipt of a contract or a step, whichever run made it. */
export const receipt: (name: string) => Effect.Effect<Receipt, DeployError | ProviderError, Deploy> = Receipts.receipt

/** Reads the chain on every run, and makes one send if it is not as it should be. Then it reads again, to check. */
export const ensure: <A, E, R, E2, R2>(
  name: string,
  goal: Ensure.Goal<A, E, R, E2, R2>
) => Effect.Effect<
  void,
  E | E2 | SendError | DeployConflict | DeployError,
  Exclude<R | R2, Provider.Provider | Journal.Journal> | Deploy
> = Ensure.ensure

/**
 * Has a Safe make the steps and upgrades inside. They are tried on a fork and written as a batch for its owners, and the
 * run ends with `AwaitingSafe` before anything that may depend on them. Contracts are still created by the Account.
 */
export const viaSafe: {
  (
    safe: Address
  ): <A, E, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A, E | DeployError | ProviderError, R | Deploy>
  <A, E, R>(self: Effect.Effect<A, E, R>, safe: Address): Effect.Effect<A, E | DeployError | ProviderError, R | Deploy>
} = dual(2, Safes.viaSafe)

const recordsAt = (location: Run.Location) =>
  Effect.gen(function* () {
    const chainId = yield* Eth.chainId
    const current = Option.getOrUndefined(yield* Effect.serviceOption(Deploy))
    const run = location.directory === undefined ? current?.[State.RunKey] : undefined
    const directory = run?.directory ?? Run.directoryOf(location)
    const { records } = run?.chainId === chainId ? run.store : yield* RecordFile.read(directory, chainId)
    return { file: RecordFile.fileOf(directory, chainId), records }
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
  Effect.zipWith(address(name, location), Effect.serviceOption(Deploy), (address, current) => {
    Option.getOrUndefined(current)?.[State.RunKey].abis.add(artifact.abi)
    return Contract.make(artifact.abi, address) as Contract.Of<A>
  })

/** Each record of the Provider's chain, compared with that chain. */
export const status = (
  location: Run.Location = {}
): Effect.Effect<ReadonlyArray<Status>, DeployError | ProviderError, Provider.Provider> =>
  Effect.flatMap(recordsAt(location), ({ records }) => verify(records))
