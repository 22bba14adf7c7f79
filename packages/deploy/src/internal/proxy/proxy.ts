import { Abi } from "@effect-web3/abi"
import { Account } from "@effect-web3/account"
import { Contract } from "@effect-web3/contract"
import { Address, type Hex } from "@effect-web3/primitives"
import { Eth } from "@effect-web3/provider"
import { Prepared, type TxRequest, withParam } from "@effect-web3/transaction"
import { Effect, Predicate } from "effect"
import { DeployError } from "../../Errors.js"
import { attemptsOf } from "../attempts.js"
import { type CreateError, type Creating, create, keptNote, placeholder, recordOfExisting } from "../contract.js"
import { type ContractOptions, plan, requireArtifact } from "../creation.js"
import { converge } from "../ensure.js"
import { conflict, invalid, named, recordToMatch, save, stopIfSafeMustAct } from "../named.js"
import type { ContractRecord, ProxyKind } from "../records.js"
import { CurrentSafe, type Deploy } from "../state.js"
import { recordIfExecuted, recordIfMined } from "../step.js"
import { adminOf, implementationOf, upgrade } from "./erc1967.js"
import { check, isAt, layoutAt, recordsAt, type Wanted } from "./implementations.js"
import { proxyArtifact, type Unsafe } from "./openZeppelin.js"

/** The options of `proxy`. `C` is the contract, and `Args` are the arguments of its constructor. */
export interface ProxyOptions<C, Args> extends Omit<ContractOptions, "value"> {
  readonly kind: ProxyKind
  /** The call that is made in the proxy's creation, and never again. `false` says that none is needed. */
  readonly initialize?: ((contract: C) => TxRequest<unknown, unknown, unknown>) | false | undefined
  /** A call that is made in the transaction of an upgrade to this implementation, such as a reinitializer. */
  readonly onUpgrade?: ((contract: C) => TxRequest<unknown, unknown, unknown>) | undefined
  /** Who owns a new transparent proxy's ProxyAdmin. Default: the Safe inside `viaSafe`, and else the Account. */
  readonly owner?: Address | undefined
  /** For the implementation's constructor. */
  readonly args?: Args | undefined
  /** A file of build info, or a folder of them. Default: Foundry's folder and Hardhat's. */
  readonly buildInfo?: string | undefined
  readonly unsafeAllow?: ReadonlyArray<Unsafe> | undefined
}

type Options = ProxyOptions<Contract.Contract, ReadonlyArray<unknown>>

type Task = Wanted & Options

/** Each implementation is a record of its own, named by its code. */
const implementationName = ({ creation, name }: Task): string => `${name}@${creation.known.logicHash.slice(2, 10)}`

const upgradeName = (task: Task): string => `${implementationName(task)} upgrade`

const dataOf = ({ creation, name }: Task, call: Options["initialize"]): Creating<Hex> =>
  Effect.gen(function* () {
    if (!call) return "0x"
    const request = call(Contract.make(creation.abi, Address.zero))
    const { params } = yield* Prepared.make(yield* Effect.context<never>(), request, "call")
    if (request?.data && !params.value) return params.data!
    return yield* invalid(`A call for "${name}" must be a request without value, as in (c) => c.request.initialize(…).`)
  })

const deployImplementation = (task: Task, layout: object | undefined): Creating<Address> =>
  Effect.gen(function* () {
    const { creation, run } = task
    const name = implementationName(task)
    const record = recordToMatch(run, name)
    if (record?.kind === "contract" && record.logicHash === creation.known.logicHash) {
      if (layout && !record.layout) yield* save(run, name, { ...record, layout })
      return yield* Effect.as(run.report({ _tag: "Skipped", name, record }), record.address)
    }
    if (record !== undefined) yield* conflict(run, name, ["bytecode"])
    const work = named("web3.deploy.contract", name, () =>
      create(run, name, creation, { layout, implementationOf: task.name })
    )
    const address = yield* work as Creating<Address>
    // The fork was made before this contract was.
    yield* run.batch.fork?.request("anvil_setCode", [address, yield* Eth.getCode(address, "latest")]) ?? Effect.void
    return address
  })

const deployFirst = (task: Task): Creating<Address> =>
  Effect.gen(function* () {
    const { confirmations, creation, initialize, kind, name, run, salt } = task
    if (initialize === undefined && Abi.methods(creation.abi).has("initialize")) {
      return yield* invalid(`Anyone could call initialize on "${name}". Give \`initialize\`, or set it to false.`)
    }
    const data = yield* dataOf(task, initialize)
    const artifact = yield* proxyArtifact(kind)
    run.abis.add(artifact.abi)
    const owner = task.owner ?? (yield* CurrentSafe) ?? (yield* Account.address)
    const planFor = (implementation: Address) =>
      plan(artifact, kind === "uups" ? [implementation, data] : [implementation, owner, data], { salt, confirmations })
    yield* planFor(Address.zero)
    const layout = yield* check(task, undefined)
    yield* stopIfSafeMustAct(run)
    const implementation = yield* deployImplementation(task, layout)
    return yield* create(run, name, yield* planFor(implementation), { proxy: { kind, implementation } })
  })

/** Keeps the layout of the implementation that is in place, so that its sources are not needed later. */
const rememberLayout = (task: Task, address: Address): Creating<void> =>
  Effect.gen(function* () {
    const { creation, name, run } = task
    const known = recordsAt(run, address)
    if (known.some(([, { layout }]) => layout)) return
    const layout = yield* layoutAt(task, address)
    if (layout === undefined) return
    const [key, record] = known[0] ?? [
      `${name}@${address.slice(2, 10)}`,
      { ...recordOfExisting(address, yield* Eth.getCode(address, "latest")), implementationOf: name }
    ]
    yield* save(run, key, { ...record, logicHash: record.logicHash ?? creation.known.logicHash, layout })
  })

/** An upgrade to other code that is still out may come first, and then this one starts from that code. */
const checkAfterOpenUpgrades = (task: Task, current: Address): Creating<void> =>
  Effect.gen(function* () {
    const { name, run } = task
    for (const [other, record] of [...run.store.records]) {
      if (record.kind !== "contract" || record.implementationOf !== name) continue
      if (other === implementationName(task) || record.address === current) continue
      const step = `${other} upgrade`
      if (run.redo.has(step)) yield* run.store.withdraw(step)
      const isProposed = run.store.proposals.has(step)
      if (!isProposed && (yield* attemptsOf(run, step)).open === undefined) continue
      const advice = isProposed ? ` If the Safe has rejected it, run with --redo ${JSON.stringify(step)}.` : ""
      yield* Effect.mapError(check(task, record.address), (error) =>
        error._tag === "DeployError"
          ? new DeployError({ reason: error.reason, message: `"${step}" may still happen.${advice}\n${error.message}` })
          : error
      )
    }
  })

const upgradeFrom = (
  task: Task,
  record: ContractRecord,
  current: Address,
  admin: Address | undefined
): Creating<void> =>
  Effect.gen(function* () {
    const { confirmations, kind, name, run } = task
    const data = yield* dataOf(task, task.onUpgrade)
    const layout = yield* check(task, current)
    yield* checkAfterOpenUpgrades(task, current)
    if ((yield* CurrentSafe) === undefined) yield* stopIfSafeMustAct(run)
    const next = yield* deployImplementation(task, layout)
    // That took a while, in which someone may have upgraded it.
    const latest = yield* implementationOf(record.address)
    if (latest !== current && latest !== next) yield* check(task, latest)
    yield* save(run, name, { ...record, proxy: { kind, implementation: current, next } })
    const step = upgradeName(task)
    const send = upgrade({ proxy: record.address, admin }, next, data)
    const otherwise = confirmations === undefined ? send : withParam(send, { confirmations })
    const goal = { read: implementationOf(record.address), equals: next, otherwise }
    yield* named("web3.deploy.ensure", step, () => converge(run, step, goal)) as Creating<void>
    if (run.batch.calls.has(step)) return
    yield* save(run, name, { ...record, keptHash: undefined, proxy: { kind, implementation: next } })
  })

const upgradedElsewhere = (name: string, recorded: Address, current: Address): DeployError =>
  new DeployError({
    reason: "UpgradedElsewhere",
    message: `Someone else has upgraded "${name}": it runs ${current}, and not ${recorded} as recorded.\nGive the script that implementation's artifact, or leave the proxy as it is with --keep ${JSON.stringify(name)}.`
  })

const maintain = (task: Task, record: ContractRecord): Creating<void> =>
  Effect.gen(function* () {
    const { creation, kind, name, run } = task
    const [current, admin] = yield* Effect.all([implementationOf(record.address), adminOf(record.address)])
    if (current === undefined || kind !== (admin ? "transparent" : "uups")) return yield* conflict(run, name, ["kind"])
    if (run.conflicts !== undefined) return
    const recorded = record.proxy?.implementation ?? current
    const isForeign = current !== recorded && current !== record.proxy?.next
    const leave = (keptHash: Hex | undefined, note: string | undefined) =>
      Effect.gen(function* () {
        const now = { ...record, keptHash, proxy: { kind, implementation: current } }
        if (record.proxy?.implementation !== current || record.keptHash !== keptHash) yield* save(run, name, now)
        yield* run.report({ _tag: "Skipped", name, record: now, note })
      })

    if (yield* isAt(task, current)) {
      yield* recordIfMined(run, upgradeName(task))
      yield* recordIfExecuted(run, upgradeName(task), true)
      yield* rememberLayout(task, current)
      return yield* leave(undefined, isForeign ? `someone else has upgraded it to this code, at ${current}` : undefined)
    }
    const { logicHash } = creation.known
    if (run.keep.has(name) || (record.keptHash === logicHash && !isForeign)) return yield* leave(logicHash, keptNote)
    yield* isForeign ? upgradedElsewhere(name, recorded, current) : upgradeFrom(task, record, current, admin)
  })

export const proxy = (
  name: string,
  artifact: Contract.Deployable,
  options: Options
): Effect.Effect<Address, CreateError, Deploy | Account.Account> =>
  named("web3.deploy.proxy", name, (run) =>
    Effect.gen(function* () {
      yield* requireArtifact(name, artifact)
      if (!Predicate.isRecord(options) || (options.kind !== "uups" && options.kind !== "transparent")) {
        return yield* invalid(`The proxy "${name}" needs a \`kind\`: "uups" or "transparent".`)
      }
      run.abis.add(artifact.abi)
      const task: Task = { ...options, run, name, creation: yield* plan(artifact, options.args ?? [], options) }
      const record = recordToMatch(run, name)
      if (record === undefined) return run.conflicts ? placeholder(name) : yield* deployFirst(task)
      if (record.kind === "step") return yield* Effect.as(conflict(run, name, ["kind"]), placeholder(name))
      return yield* Effect.as(maintain(task, record), record.address)
    })
  )
