import { Abi, AbiError } from "@effect-web3/abi"
import { Address, Hex } from "@effect-web3/primitives"
import { Effect, Either, Predicate } from "effect"
import { dual } from "effect/Function"
import { type BurrowError, NoContract, Reverted, type SendError, TransactionUnsettled } from "./Errors.js"
import { isView, simulate, transact, write } from "./internal/contract/calls.js"
import { decodeLogs, everyEvent, streamEvents } from "./internal/contract/events.js"
import type { Contract, EventOptions } from "./internal/contract/model.js"
import type { Burrow } from "./internal/grpc/connection.js"
import type { Receipt } from "./internal/receiptModel.js"
import type { Signer } from "./Keys.js"
import * as Query from "./Query.js"

export type * from "./internal/contract/model.js"

/** Without a prototype, so that members may be called `toString` or `__proto__`. */
const members = <M>(
  table: ReadonlyMap<string, ReadonlyArray<M>>,
  toMember: (overloads: ReadonlyArray<M>, key: string) => unknown,
  keep: (member: M) => boolean = () => true
): unknown => {
  const kept = [...table].map(([key, all]) => [key, all.filter(keep)] as const).filter(([, some]) => some.length > 0)
  return Object.setPrototypeOf(Object.fromEntries(kept.map(([key, some]) => [key, toMember(some, key)])), null)
}

const decodeResult = (overloads: ReadonlyArray<Abi.Method>, signature: string) => (data: Hex) => {
  if (overloads.length === 1) return overloads[0]!.decodeResult(data)
  const detail = `name one of ${overloads.map((method) => method.signature).join(", ")}`
  return Either.left(new AbiError({ reason: "Overload", signature, path: "", detail }))
}

/** The contract at an address. It asks the chain nothing. */
export const make = <const A extends Abi.Abi>(abi: A, address: Address): Contract<A> => {
  // A bad address fails the requests that use it.
  const target = { abi, address: Either.getOrElse(Address.parse(address), () => address) }
  const [methods, events] = [Abi.methods(abi), Abi.events(abi)]
  const calling =
    (use: (call: Either.Either<Abi.Call, AbiError>) => unknown) =>
    (overloads: ReadonlyArray<Abi.Method>) =>
    (...args: ReadonlyArray<unknown>) =>
      use(Abi.resolve(overloads, args))
  const simulating = calling((call) => simulate(target, call))
  const isWrite = Predicate.not(isView)
  return {
    ...target,
    // An invalid entry has no selector. It is everywhere, so that any use of it says what is wrong.
    read: members(methods, simulating, (method) => isView(method) || method.selector === "0x"),
    write: members(
      methods,
      calling((call) => write(target, call)),
      isWrite
    ),
    simulate: members(methods, simulating, isWrite),
    encode: members(methods, calling(Either.map(({ data }) => data))),
    decode: members(methods, decodeResult),
    logs: members(events, (some) => (receipt: Receipt) => decodeLogs(target, some, receipt.logs)),
    events: members(
      events,
      (some) => (filter: unknown, options?: EventOptions) => streamEvents(target, some, filter, options)
    ),
    allEvents: (options?: EventOptions) => streamEvents(target, everyEvent(abi), undefined, options)
  } as never
}

/** A loosely typed contract, from the ABI that its deployer stored on the chain. */
export const fromChain = (address: Address): Effect.Effect<Contract, BurrowError | AbiError | NoContract, Burrow> =>
  Effect.gen(function* () {
    const { Metadata } = yield* Query.getMetadata({ Address: address })
    const stored: unknown = Either.getOrUndefined(Either.try(() => JSON.parse(Metadata)))
    if (!Predicate.hasProperty(stored, "Abi")) return yield* new NoContract({ address, missing: "metadata" })
    return make<Abi.Abi>(yield* Abi.parse(stored.Abi), address)
  })

/** What a contract is created from, such as a module that `effect-web3 bind` wrote. Libraries are already linked. */
export interface Deployable {
  readonly abi: Abi.Abi
  readonly bytecode: Hex
}

/** An ABI to store on the chain, for code that is exactly `deployedBytecode`. */
export interface Metadata {
  readonly name: string
  readonly abi: Abi.Abi
  readonly deployedBytecode: Hex
}

/** The options of `deploy`. */
export interface DeployOptions {
  /** For `fromChain`: the contract's own, and that of each contract that it will create. */
  readonly metadata?: ReadonlyArray<Metadata> | undefined
}

const contractMeta = ({ abi, deployedBytecode, name }: Metadata) =>
  Either.gen(function* () {
    const code = yield* Either.mapLeft(
      Hex.parse(deployedBytecode),
      ({ message }) =>
        new AbiError({ reason: "InvalidValue", signature: name, path: "deployedBytecode", detail: message })
    )
    const entries = abi.some(Predicate.isString) ? yield* Abi.parse(abi) : abi
    return { CodeHash: Hex.keccak256(code), Meta: JSON.stringify({ ContractName: name, Abi: entries }) }
  })

/** Creates a contract, and waits for its block. */
export const deploy = <const A extends Deployable>(
  artifact: A,
  ...[args, options]: readonly [] extends Abi.ConstructorArgs<A["abi"]>
    ? [args?: Abi.ConstructorArgs<A["abi"]>, options?: DeployOptions]
    : [args: Abi.ConstructorArgs<A["abi"]>, options?: DeployOptions]
): Effect.Effect<
  Contract<A["abi"]> & { readonly receipt: Receipt },
  SendError<Abi.Reason<A["abi"]>> | AbiError,
  Burrow | Signer
> =>
  Effect.gen(function* () {
    const abi: Abi.Abi = artifact.abi
    const Data = yield* Abi.encodeDeploy(abi, artifact.bytecode, (args ?? []) as never)
    const ContractMeta = yield* Either.all((options?.metadata ?? []).map(contractMeta))
    const isPayable = (yield* Abi.parse(abi)).some(
      (item) => item.type === "constructor" && item.stateMutability === "payable"
    )
    const receipt = yield* transact(abi, { name: "The constructor", isPayable }, { Data, ContractMeta })
    if (receipt.contractAddress) return { ...make(abi, receipt.contractAddress), receipt }
    return yield* new TransactionUnsettled({ hash: receipt.transactionHash, detail: "its receipt names no contract" })
  }) as never

type ReasonOf<E> = E extends Reverted<infer Reason extends { readonly name: string }> ? Reason : never

type Caught<E, Name> = string extends ReasonOf<E>["name"]
  ? { readonly name: Name; readonly args: unknown }
  : Extract<ReasonOf<E>, { readonly name: Name }>

type Uncaught<E, Name, Rest = Exclude<ReasonOf<E>, { readonly name: Name }>> =
  Exclude<E, Reverted<unknown>> | ([Rest] extends [never] ? never : Reverted<Rest>)

/** Recovers from one revert reason, and takes it out of the error's type. */
export const catchRevert: {
  <E, const Name extends ReasonOf<E>["name"], B, E2, R2>(
    name: Name,
    handler: (reason: NoInfer<Caught<E, Name>>, error: Reverted<unknown>) => Effect.Effect<B, E2, R2>
  ): <A, R>(self: Effect.Effect<A, E, R>) => Effect.Effect<A | B, Uncaught<E, Name> | E2, R | R2>
  <A, E, R, const Name extends ReasonOf<E>["name"], B, E2, R2>(
    self: Effect.Effect<A, E, R>,
    name: Name,
    handler: (reason: NoInfer<Caught<E, Name>>, error: Reverted<unknown>) => Effect.Effect<B, E2, R2>
  ): Effect.Effect<A | B, Uncaught<E, Name> | E2, R | R2>
} = dual(3, (self: Effect.Effect<unknown, unknown>, name: string, handler: Function) =>
  Effect.catchAll(self, (error) =>
    error instanceof Reverted && error.reason.name === name ? handler(error.reason, error) : Effect.fail(error)
  )
)
