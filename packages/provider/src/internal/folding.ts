// Folds concurrent reads at one block into one call of Multicall3.
import { Abi } from "@effect-web3/abi"
import { type Direct, type JsonRpcError, NodeError } from "@effect-web3/jsonrpc"
import { type Address, Hex } from "@effect-web3/primitives"
import { Effect, Either, Exit, Fiber, Option } from "effect"
import { call } from "./call.js"
import type { Folding, Provider, Read } from "./service.js"

const multicall3: Address = "0xca11bde05977b3631167028862be2a173976ca11"
const abi = ["function aggregate3((address, bool, bytes)[]) returns ((bool, bytes)[])"] as const

const mostBytes = 65_536
/** How long a chain that lacks the contract is taken to go on lacking it. */
const absenceMillis = 60_000

const asItIs: Direct.Next<unknown, JsonRpcError, never> = { onSuccess: Effect.succeed, onFailure: Effect.fail }

const request = (provider: Provider, read: Read, block: unknown): Direct.Outcome =>
  Effect.suspend(() => call.ask(provider, [read, block], asItIs))

interface Waiter {
  readonly read: Read
  /** Absent once it is interrupted. */
  resume: ((outcome: Direct.Outcome) => void) | undefined
}

interface Fold {
  readonly provider: Provider
  readonly block: unknown
  readonly name: string
  readonly waiters: Array<Waiter>
  bytes: number
  waiting: number
  fiber?: Fiber.RuntimeFiber<unknown, unknown>
}

/** Whether the reads would fare no better one by one. */
const isAboutAll = (error: JsonRpcError): boolean =>
  error._tag === "NodeError"
    ? error.kind === "RateLimited" || error.kind === "QuotaExceeded" || error.kind === "Unauthorized"
    : error._tag === "TransportError" &&
      error.status !== 413 &&
      error.reason !== "TooLarge" &&
      error.reason !== "Timeout"

const reverted = (revertData: Hex): NodeError =>
  new NodeError({
    kind: "Reverted",
    method: "eth_call",
    code: 3,
    message: "execution reverted",
    data: revertData,
    revertData
  })

export class MulticallFolding implements Folding {
  #gathering: Array<Fold> = []
  #absentSince = -Infinity

  constructor(
    private readonly waitMillis: number,
    private readonly fork: <A, E>(effect: Effect.Effect<A, E>) => Fiber.RuntimeFiber<A, E>
  ) {}

  get isOn(): boolean {
    return this.#absentSince === -Infinity || performance.now() - this.#absentSince > absenceMillis
  }

  /** The call goes through `provider`, which may wrap the one that owns this. */
  add(provider: Provider, read: Read, block: unknown, resume: Waiter["resume"]): Direct.Attempt {
    const name = typeof block === "string" ? block : JSON.stringify(block)
    const bytes = 32 * (5 + Math.ceil(Hex.size(read.data) / 32))
    const last = this.#gathering.findLast((fold) => fold.provider === provider && fold.name === name)
    const fold = last !== undefined && last.bytes + bytes <= mostBytes ? last : this.#open(provider, block, name)
    const waiter: Waiter = { read, resume }
    fold.waiters.push(waiter)
    fold.bytes += bytes
    fold.waiting++
    return {
      interrupt: () => {
        waiter.resume = undefined
        if (--fold.waiting === 0 && fold.fiber) Effect.runSync(Fiber.interruptFork(fold.fiber))
      }
    }
  }

  #open(provider: Provider, block: unknown, name: string): Fold {
    const fold: Fold = { provider, block, name, waiters: [], bytes: 0, waiting: 0 }
    const count = this.#gathering.push(fold)
    // Reads at many blocks have little to share, and each would look through all the folds.
    if (count > 64) queueMicrotask(this.#take())
    else if (count === 1 && this.waitMillis > 0) setTimeout(() => this.#take()(), this.waitMillis)
    else if (count === 1) setImmediate(() => this.#take()())
    return fold
  }

  /** Gives the function that sends what has been gathered. */
  #take(): () => void {
    const folds = this.#gathering
    this.#gathering = []
    return () => {
      for (const fold of folds) this.#send(fold)
    }
  }

  #send(fold: Fold): void {
    const { provider, block } = fold
    const waiters = fold.waiters.filter(({ resume }) => resume !== undefined)
    const alone = ({ read, resume }: Waiter): void => resume?.(request(provider, read, block))
    if (waiters.length < 2) return void waiters.forEach(alone)
    const aggregate = Abi.methods(abi).get("aggregate3")![0]!
    const data = Either.getOrThrow(aggregate.encode([waiters.map(({ read }) => [read.to, true, read.data])]))
    fold.fiber = this.fork(Effect.either(request(provider, { to: multicall3, data }, block)))
    const answerWaiters = (exit: Exit.Exit<Either.Either<unknown, JsonRpcError>>): void => {
      const answer = Exit.isSuccess(exit) ? exit.value : Either.right(undefined)
      const error = Option.getOrUndefined(Either.getLeft(answer))
      if (error !== undefined && isAboutAll(error)) {
        for (const { resume } of waiters) resume?.(Exit.fail(error))
        return
      }
      const returned = Either.getOrUndefined(answer)
      if (returned === "0x" && block === "latest") this.#absentSince = performance.now()
      const decoded = Hex.is(returned) ? Either.getOrUndefined(aggregate.decodeResult(returned)) : undefined
      const results =
        Array.isArray(decoded) && decoded.length === waiters.length ? (decoded as Array<[boolean, Hex]>) : []
      // One that has failed without a word may have burnt the gas, and a later one may have caught the lack of it.
      const burnt = results.findIndex(([isSuccess, bytes]) => !isSuccess && bytes === "0x")
      for (const [index, waiter] of waiters.entries()) {
        const [isSuccess, bytes = "0x"] = results[index] ?? []
        if (bytes === "0x" || (burnt >= 0 && index > burnt)) alone(waiter)
        else waiter.resume?.(isSuccess ? Exit.succeed(bytes) : Exit.fail(reverted(bytes)))
      }
    }
    fold.fiber.addObserver(answerWaiters as (exit: Exit.Exit<unknown, unknown>) => void)
  }
}
