import { Abi } from "@effect-web3/abi"
import { Address, type Hex } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import { Prepared, type Reverted } from "@effect-web3/transaction"
import { Array as Arr, Effect, Either, Exit, Predicate, type Scope, type Stream } from "effect"
import { type EventOptions, eventSource, type Include } from "./events.js"
import { type AnswerCall, fakeProvider, hashOf, toLogs, toReceipt } from "./fakeChain.js"
import { canRead, canWrite, makeContract, namespace } from "./make.js"
import type { Contract } from "./model.js"

type Emitted<Event> = Event extends Abi.DecodedEvent ? Pick<Event, "name" | "args"> : never

type EventOf<C> = C extends { readonly allEvents: () => Stream.Stream<infer Event, unknown, unknown> }
  ? Emitted<Event>
  : never

type Section<C, Name extends string> = C extends Readonly<Record<Name, infer Members>> ? Members : never

type FakeWrite<Write, Event> = Write extends (...args: infer Args) => Effect.Effect<unknown, infer E, unknown>
  ? (...args: Args) => Effect.Effect<void | ReadonlyArray<Event>, E>
  : never

type FakeReads<Reads> = {
  readonly [K in keyof Reads]?: Reads[K] extends (...args: infer Args) => Effect.Effect<infer A, infer E, infer R>
    ? (...args: Args) => Effect.Effect<Abi.Positional<A>, E, R>
    : never
}

/** The members of a contract that a test needs. Give an overloaded one under its signature. */
export interface Fake<C> {
  readonly address?: Address | undefined
  /** These also answer `call` and `Multicall.all`. */
  readonly read?: FakeReads<Section<C, "read">> | undefined
  readonly simulate?: FakeReads<Section<C, "simulate">> | undefined
  /** Each may give the events that it emits, which the receipt then has. */
  readonly write?:
    | { readonly [K in keyof Section<C, "write">]?: FakeWrite<Section<C, "write">[K], EventOf<C>> }
    | undefined
  /** Each stream delivers those of these that it selects, whatever its range, and then ends. */
  readonly events?: ReadonlyArray<EventOf<C>> | undefined
}

type Handlers = Readonly<Record<string, (...args: ReadonlyArray<unknown>) => Effect.Effect<unknown, unknown>>>

/** Runs the handler that a fake has for a method. */
type Run = (
  section: "read" | "simulate" | "write",
  method: Abi.Method,
  args: ReadonlyArray<unknown>
) => Effect.Effect<unknown, unknown>

type Member = (overloads: ReadonlyArray<Abi.Method>, args: Array<unknown>) => Effect.Effect<unknown, unknown>

/** A fake gives several outputs by position, and its caller may read them by name. */
const withNames = (method: Abi.Method, result: unknown): unknown =>
  Array.isArray(result)
    ? Either.match(Either.flatMap(method.encodeResult(result), method.decodeResult), {
        onLeft: () => result,
        onRight: (named) => Object.assign(named as object, result)
      })
    : result

/** The data that decodes as a fake's revert reason. */
const revertData = (abi: Abi.Abi, { data, reason }: Reverted<Abi.DecodedEvent>): Hex => {
  const items: ReadonlyArray<Abi.Item> = Either.getOrElse(Abi.parse(abi), () => [])
  const declared = items.filter((item) => item.type === "error")
  const errors = [...declared, "error Error(string message)", "error Panic(uint256 code)"].map((item) =>
    Abi.error(item)
  )
  const encoded = errors.filter(({ name }) => name === reason.name).map((error) => error.encode(reason.args))
  return Arr.getRights(encoded)[0] ?? data
}

const runOf =
  (id: string, fake: Fake<Contract>): Run =>
  (section, method, args) => {
    const handlers = (fake[section] ?? {}) as Handlers
    const key = [method.signature, method.name].find((key) => Object.hasOwn(handlers, key))
    return key === undefined
      ? Effect.dieMessage(`${id}.${section}.${method.name} is not faked`)
      : handlers[key]!(...args)
  }

const answerFrom =
  (abi: Abi.Abi, address: Address, run: Run): AnswerCall =>
  ({ data = "0x", to }) => {
    const method = [...Abi.methods(abi).values()].flat().find(({ selector }) => data.startsWith(selector))
    if (to !== address || method === undefined) return Effect.succeed("0x")
    return Exit.fromEither(method.decode(data)).pipe(
      Effect.flatMap((args) => run(canRead(method) ? "read" : "simulate", method, args)),
      Effect.flatMap((result) => Exit.fromEither(method.encodeResult(result))),
      Effect.catchAll((error) => {
        if (!Predicate.isTagged(error, "Reverted")) return Effect.die(error)
        const data = revertData(abi, error as Reverted<Abi.DecodedEvent>)
        return Provider.nodeError({ method: "eth_call", code: 3, message: "execution reverted", data })
      })
    )
  }

const reader =
  (run: Run, section: "read" | "simulate"): Member =>
  (overloads, args) =>
    Effect.flatMap(Exit.fromEither(Abi.resolve(overloads, args)), ({ method }) =>
      Effect.map(run(section, method, args), (result) => withNames(method, result))
    )

/** What a real write refuses, such as a value on a method that is not payable, must not pass a test. */
const writer = (abi: Abi.Abi, real: Contract, address: Address, run: Run): Member => {
  let transactions = 0
  return (overloads, args) =>
    Effect.gen(function* () {
      const { method } = yield* Abi.resolve(overloads, args)
      yield* Prepared.make(yield* Effect.context<never>(), real.request[method.signature]!(...args), "send")
      const events = yield* run("write", method, args)
      const transaction = ++transactions
      const logs = yield* toLogs(abi, address, Array.isArray(events) ? events : [], transaction)
      return toReceipt(address, logs, transaction)
    })
}

export const makeFake = (id: string, abi: Abi.Abi, fake: Fake<Contract>): Effect.Effect<Contract, never, Scope.Scope> =>
  Effect.gen(function* () {
    const address = yield* Effect.orDie(Exit.fromEither(Address.parse(fake.address ?? hashOf(id).slice(0, 42))))
    const history = yield* toLogs(abi, address, fake.events ?? [], 0)
    const run = runOf(id, fake)
    const provider = yield* fakeProvider(id, address, history, answerFrom(abi, address, run))
    const real = makeContract(abi, address, provider)

    const section = (member: Member, keep: (method: Abi.Method) => boolean) =>
      namespace(
        Abi.methods(abi),
        (overloads) =>
          (...args: Array<unknown>) =>
            member(overloads, args),
        keep
      )

    const stream = (names: Array<string> | undefined, filter: unknown, options?: EventOptions<Include>) =>
      eventSource(
        { abi, address, names, filter, provider },
        { ...options, fromBlock: 1n, toBlock: 1n, confirmations: 0 }
      )

    return {
      ...real,
      read: section(reader(run, "read"), canRead),
      simulate: section(reader(run, "simulate"), canWrite),
      write: section(writer(abi, real, address, run), canWrite),
      events: namespace(
        Abi.events(abi),
        (_, key) => (filter: unknown, options?: EventOptions) => stream([key], filter, options)
      ),
      allEvents: (options) => stream(undefined, undefined, options)
    } as Contract
  })
