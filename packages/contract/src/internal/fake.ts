import { Abi } from "@effect-web3/abi"
import { Address, Hex } from "@effect-web3/primitives"
import { type Log, Provider, type Receipt } from "@effect-web3/provider"
import { Prepared, type Reverted } from "@effect-web3/transaction"
import { Array as Arr, Effect, Either, Exit, Predicate, type Scope, type Stream } from "effect"
import { type EventOptions, eventSource, hasTopics, type Include } from "./events.js"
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

const hashOf = (text: string): Hex => Hex.keccak256(Hex.fromText(text))

/** The chain of a fake has block 0, and block 1 with all its events. */
const blockAt = (number: string) => ({
  number,
  hash: hashOf(`block ${Number(number)}`),
  parentHash: hashOf(`block ${Number(number) - 1}`),
  timestamp: number,
  gasLimit: "0x0",
  gasUsed: "0x0",
  transactions: []
})

const place = (transaction: number) => ({
  transactionHash: hashOf(`transaction ${transaction}`),
  transactionIndex: transaction,
  blockHash: blockAt("0x1").hash,
  blockNumber: 1n
})

const toLogs = (abi: Abi.Abi, address: Address, events: ReadonlyArray<Abi.DecodedEvent>, transaction: number) =>
  Effect.forEach(events, ({ args, name }, logIndex): Effect.Effect<Log> => {
    const attempts = (Abi.events(abi).get(name) ?? []).map((event) => event.encode(args))
    const encoded =
      attempts.find(Either.isRight) ?? attempts[0] ?? Either.left(new Error(`The ABI has no event ${name}`))
    return Effect.map(Effect.orDie(Exit.fromEither<Abi.EncodedEvent, Error>(encoded)), (event) => ({
      ...event,
      ...place(transaction),
      address,
      logIndex
    }))
  })

const onWire = (log: Log) => ({
  ...log,
  blockNumber: "0x1",
  transactionIndex: "0x0",
  logIndex: `0x${log.logIndex.toString(16)}`
})

/** What `include` finds of the one transaction that has a fake's events, as a transaction and as its receipt. */
const transactionOf = (to: Address, logs: ReadonlyArray<Log>) => ({
  ...place(0),
  ...{ hash: place(0).transactionHash, blockNumber: "0x1", transactionIndex: "0x0", from: Address.zero, to },
  ...{ nonce: "0x0", gas: "0x0", value: "0x0", input: "0x" },
  ...{ status: "0x1", gasUsed: "0x0", cumulativeGasUsed: "0x0", logs: logs.map(onWire) }
})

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

export const makeFake = (id: string, abi: Abi.Abi, fake: Fake<Contract>): Effect.Effect<Contract, never, Scope.Scope> =>
  Effect.gen(function* () {
    const address = yield* Effect.orDie(Exit.fromEither(Address.parse(fake.address ?? hashOf(id).slice(0, 42))))
    const methods = Abi.methods(abi)
    const history = yield* toLogs(abi, address, fake.events ?? [], 0)
    let transactions = 0

    const run = (section: "read" | "simulate" | "write", method: Abi.Method, args: ReadonlyArray<unknown>) => {
      const handlers = (fake[section] ?? {}) as Handlers
      const key = [method.signature, method.name].find((key) => Object.hasOwn(handlers, key))
      return key === undefined
        ? Effect.dieMessage(`${id}.${section}.${method.name} is not faked`)
        : handlers[key]!(...args)
    }

    const faked = (section: "read" | "simulate", overloads: ReadonlyArray<Abi.Method>, args: Array<unknown>) =>
      Effect.flatMap(Exit.fromEither(Abi.resolve(overloads, args)), ({ method }) =>
        Effect.map(run(section, method, args), (result) => withNames(method, result))
      )

    const toReceipt = (events: unknown): Effect.Effect<Receipt> => {
      const transaction = ++transactions
      const paid = {
        gasUsed: 0n,
        cumulativeGasUsed: 0n,
        status: "success",
        to: address,
        contractAddress: null
      } as const
      const logs = toLogs(abi, address, Array.isArray(events) ? events : [], transaction)
      return Effect.map(logs, (logs) => ({ ...place(transaction), ...paid, logs }))
    }

    const answerCall = ({ data = "0x", to }: { readonly to?: Address; readonly data?: Hex }) => {
      const method = [...methods.values()].flat().find(({ selector }) => data.startsWith(selector))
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

    const provider = yield* Provider.fromTransport((method, params) => {
      const [first] = (params ?? []) as [never]
      if (method === "eth_call") return answerCall(first)
      if (method === "eth_chainId") return Effect.succeed("0x7a69")
      if (method === "eth_blockNumber") return Effect.succeed("0x1")
      if (method === "eth_getBlockByNumber") return Effect.succeed(blockAt(first === "0x0" ? first : "0x1"))
      if (method === "eth_getBlockByHash") return Effect.succeed(blockAt(first === blockAt("0x0").hash ? "0x0" : "0x1"))
      if (method === "eth_getTransactionByHash" || method === "eth_getTransactionReceipt") {
        return Effect.succeed(transactionOf(address, history))
      }
      if (method !== "eth_getLogs") return Effect.dieMessage(`${id} is a fake, and only its \`write\` can send`)
      const { topics = [] }: { topics?: Abi.Topics } = first
      return Effect.succeed(history.filter((log) => hasTopics(log, topics)).map(onWire))
    })

    const stream = (names: Array<string> | undefined, filter: unknown, options?: EventOptions<Include>) =>
      eventSource(
        { abi, address, names, filter, provider },
        { ...options, fromBlock: 1n, toBlock: 1n, confirmations: 0 }
      )

    const real = makeContract(abi, address, provider)

    // What a real write refuses, such as a value on a method that is not payable, must not pass a test.
    const write = (overloads: ReadonlyArray<Abi.Method>, args: Array<unknown>) =>
      Effect.gen(function* () {
        const { method } = yield* Abi.resolve(overloads, args)
        yield* Prepared.make(yield* Effect.context<never>(), real.request[method.signature]!(...args), "send")
        return yield* toReceipt(yield* run("write", method, args))
      })

    return {
      ...real,
      read: namespace(
        methods,
        (all) =>
          (...args: Array<unknown>) =>
            faked("read", all, args),
        canRead
      ),
      simulate: namespace(
        methods,
        (all) =>
          (...args: Array<unknown>) =>
            faked("simulate", all, args),
        canWrite
      ),
      write: namespace(
        methods,
        (all) =>
          (...args: Array<unknown>) =>
            write(all, args),
        canWrite
      ),
      events: namespace(
        Abi.events(abi),
        (_, key) => (filter: unknown, options?: EventOptions) => stream([key], filter, options)
      ),
      allEvents: (options) => stream(undefined, undefined, options)
    } as Contract
  })
