import { Abi, type AbiError } from "@effect-web3/abi"
import { Address, Hex } from "@effect-web3/primitives"
import { type BlockId, Eth, Provider, type ProviderError } from "@effect-web3/provider"
import { call } from "@effect-web3/send"
import { InvalidRequest, type NoContract, Prepared, Reverted, type TxRequest } from "@effect-web3/transaction"
import { Effect, Either, Option, Schedule } from "effect"

interface Settings {
  readonly address: Address
  readonly maxBytes: number
  readonly concurrency: number
}

interface Item extends Prepared.Prepared<unknown, unknown> {
  readonly position: number
  readonly request: TxRequest<unknown, unknown, unknown>
}

type Result = Either.Either<unknown, Reverted<unknown> | NoContract | AbiError>

type Answer = readonly [Item, Result]

type Calls<A> = Effect.Effect<A, ProviderError | InvalidRequest, Provider.Provider>

const multicall3 = [
  "function aggregate3((address, bool allowFailure, bytes)[]) returns ((bool success, bytes data)[])"
] as const

// In a batch a write would change what the calls after it see.
const canBatch = ({ method, params }: Item): boolean =>
  (method === undefined || method.mutability === "view" || method.mutability === "pure") &&
  params.to !== null &&
  !params.value &&
  (params.from ?? params.gasLimit ?? params.authorizationList) === undefined

const split = (items: ReadonlyArray<Item>, maxBytes: number): Array<ReadonlyArray<Item>> => {
  const batches: Array<Array<Item>> = []
  let room = 0
  for (const item of items.filter(canBatch)) {
    const size = 32 * (5 + Math.ceil(Hex.size(item.params.data ?? "0x") / 32))
    if (size > room) {
      batches.push([])
      room = maxBytes
    }
    batches.at(-1)!.push(item)
    room -= size
  }
  return [...batches, ...items.filter((item) => !canBatch(item)).map((item) => [item])]
}

const reverted = ({ method }: Item, data: Hex): Result =>
  Either.left(new Reverted({ data, reason: Prepared.reasonOf(method, data) }))

// Nodes report these as errors of their own, while Multicall3 sees a call that failed.
const halted = /invalid ?(fe)?opcode|invalid ?jump|out ?of ?gas|stack ?(under|over)flow/i

const alone = (item: Item, block: BlockId | undefined, { address }: Settings): Calls<Answer> => {
  const request = { ...item.request, block, ...(canBatch(item) && { from: address }) }
  return Effect.matchEffect(call(request as TxRequest<unknown, unknown>), {
    onSuccess: (value) => Effect.succeed([item, Either.right(value)] as const),
    onFailure: (error): Calls<Answer> => {
      if (error._tag === "Reverted" || error._tag === "NoContract" || error._tag === "AbiError") {
        return Effect.succeed([item, Either.left(error)])
      }
      const isHalt = error._tag === "NodeError" && halted.test(error.message)
      return isHalt ? Effect.succeed([item, reverted(item, "0x")]) : Effect.fail(error)
    }
  })
}

/**
 * One `eth_call`. An empty answer leaves its item open: the target may have no code. After an empty failure all are
 * open: it may have burnt the gas, and a later call may have caught the lack of it.
 * If Multicall3 is not there, all are open.
 */
const aggregate = (
  items: ReadonlyArray<Item>,
  block: BlockId | undefined,
  { address }: Settings
): Calls<ReadonlyArray<Answer | undefined>> => {
  const method = Abi.methods(multicall3).get("aggregate3")![0]!
  const data = Either.getOrThrow(method.encode([items.map(({ params }) => [params.to, true, params.data ?? "0x"])]))
  return Effect.map(Eth.call({ to: address, data }, block), (returned) => {
    const outcomes = Either.getOrElse(method.decodeResult(returned), () => []) as Array<{ success: boolean; data: Hex }>
    const burnt = outcomes.findIndex(({ success, data }) => !success && data === "0x")
    return items.map((item, index) => {
      const outcome = outcomes.length === items.length ? outcomes[index] : undefined
      if (outcome === undefined || outcome.data === "0x" || (burnt >= 0 && index > burnt)) return undefined
      if (!outcome.success) return [item, reverted(item, outcome.data)]
      return [item, item.method?.decodeResult(outcome.data) ?? Either.right(outcome.data)]
    })
  })
}

/** Whether a smaller batch may get past this: a limit on gas, or on the size of a request or an answer. */
const mayBeTooBig = (error: ProviderError | InvalidRequest): boolean =>
  error._tag === "NodeError"
    ? ["Reverted", "GasLimitExceeded", "RangeTooLarge", "Unknown"].includes(error.kind)
    : error._tag === "TransportError" && error.status === 413

const runBatch = (items: ReadonlyArray<Item>, block: BlockId | undefined, settings: Settings): Calls<Array<Answer>> => {
  if (items.length === 1) return Effect.map(alone(items[0]!, block, settings), (answer) => [answer])
  const halves = [items.slice(0, items.length >> 1), items.slice(items.length >> 1)]
  return Effect.matchEffect(aggregate(items, block, settings), {
    onSuccess: (answers) =>
      Effect.forEach(
        answers,
        (answer, index) => (answer ? Effect.succeed(answer) : alone(items[index]!, block, settings)),
        {
          concurrency: settings.concurrency
        }
      ),
    onFailure: (error) =>
      mayBeTooBig(error)
        ? Effect.map(
            Effect.forEach(halves, (half) => runBatch(half, block, settings)),
            (answers) => answers.flat()
          )
        : Effect.fail(error)
  })
}

/** Runs at the block that a tag means now, and again if a reorg replaced that block meanwhile. */
const pinned = <A>(block: BlockId = "latest", run: (block: BlockId) => Calls<A>): Calls<A> => {
  if (block !== "latest" && block !== "safe" && block !== "finalized") return run(block)
  return Effect.gen(function* () {
    const { pollInterval } = yield* Provider.Provider
    for (;;) {
      const before = yield* Eth.getBlockByNumber(block)
      if (Option.isNone(before)) return yield* run(block)
      // Behind a load balancer, the next node may not have that block yet.
      const result = yield* Effect.retry(run(before.value.number), {
        while: (error) => error._tag === "NodeError" && error.kind === "BlockNotFound",
        schedule: Schedule.spaced(pollInterval),
        times: 5
      })
      const after = yield* Eth.getBlockByNumber(before.value.number)
      if (!Option.exists(after, ({ hash }) => hash !== before.value.hash)) return result
    }
  })
}

const onOneChain = (items: ReadonlyArray<Item>, settings: Settings): Calls<ReadonlyArray<Answer>> => {
  const { block } = items[0]!.params
  const batches = split(items, settings.maxBytes)
  const inFull = pinned(block, (at) =>
    Effect.forEach(batches, (batch) => runBatch(batch, at, settings), { concurrency: settings.concurrency })
  ).pipe(Effect.map((answers) => answers.flat()))
  if (batches.length > 1) return inFull
  // One call is at one block by itself.
  if (items.length === 1) return runBatch(items, block, settings)
  return Effect.matchEffect(aggregate(items, block, settings), {
    onSuccess: (answers) => (answers.every((answer) => answer !== undefined) ? Effect.succeed(answers) : inFull),
    onFailure: (error) => (mayBeTooBig(error) ? inFull : Effect.fail(error))
  })
}

const check = (requests: ReadonlyArray<TxRequest<unknown, unknown, unknown>>, settings: Settings) => {
  const invalid = (field: string, problem: string) => Effect.fail(new InvalidRequest({ field, problem }))
  const badAddress = Either.getLeft(Address.parse(settings.address))
  if (Option.isSome(badAddress)) return invalid("address", badAddress.value.message)
  const notCount = (["maxBytes", "concurrency"] as const).find((name) => !(settings[name] >= 1))
  if (notCount !== undefined) return invalid(notCount, "Expected a number from 1 up")
  return requests.some((request) => request.block !== undefined)
    ? invalid("block", "The requests of a Multicall share one block. Set it with withParam")
    : Effect.void
}

export const multicall = (
  requests: ReadonlyArray<TxRequest<unknown, unknown, unknown>>,
  settings: Settings
): Effect.Effect<ReadonlyArray<Result>, ProviderError | InvalidRequest | AbiError, Provider.Provider> =>
  Effect.gen(function* () {
    yield* check(requests, settings)
    const context = yield* Effect.context<never>()
    const prepared = yield* Either.all(requests.map((request) => Prepared.make(context, request, "call")))
    const chains = new Map<Provider.Provider, Array<Item>>()
    for (const [position, { method, params }] of prepared.entries()) {
      const provider = method?.provider ?? (yield* Provider.Provider)
      if (!chains.has(provider)) chains.set(provider, [])
      chains.get(provider)!.push({ method, params, position, request: requests[position]! })
    }
    const answers = yield* Effect.forEach(
      chains,
      ([provider, items]) => Effect.provideService(onOneChain(items, settings), Provider.Provider, provider),
      { concurrency: "unbounded" }
    )
    const results: Array<Result> = new Array(requests.length)
    for (const [{ position }, result] of answers.flat()) results[position] = result
    return results
  })
