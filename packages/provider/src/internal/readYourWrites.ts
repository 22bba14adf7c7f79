import { Direct, type JsonRpc, type JsonRpcError } from "@effect-web3/jsonrpc"
import { type Clock, Duration, Effect, Either, Predicate } from "effect"
import { attempt, quantity } from "./codec.js"

/** Where the block stands among the params of the methods that read state. */
const blockParam = new Map([
  ["eth_call", 1],
  ["eth_estimateGas", 1],
  ["eth_createAccessList", 1],
  ["eth_simulateV1", 1],
  ["eth_getBalance", 1],
  ["eth_getCode", 1],
  ["eth_getTransactionCount", 1],
  ["eth_getStorageValues", 1],
  ["eth_getStorageAt", 2],
  ["eth_getProof", 2]
])

const rewinds = /^(evm|anvil|hardhat)_(revert|rollback|reorg|reset|loadState)$/

/** By then, every node behind a load balancer has the block. */
const lifetimeMillis = 60_000

/** In poll intervals, about five in all. A block that nobody has after that is gone, not late. */
const pauses = [1 / 64, 1 / 32, 1 / 16, 1 / 8, 1 / 4, 1 / 2, 1, 1, 1, 1]

const behind = Symbol("behind")

const heightOf = (result: unknown): bigint =>
  Either.getOrElse(attempt(quantity, Predicate.isRecord(result) ? result.number : result, ""), () => -1n)

export interface ReadYourWrites {
  readonly request: JsonRpc.JsonRpc["request"]
  readonly observe: (blockNumber: bigint) => void
}

interface Options {
  readonly request: JsonRpc.JsonRpc["request"]
  readonly height: Effect.Effect<unknown, JsonRpcError>
  readonly clock: Clock.Clock
  readonly pollInterval: Duration.Duration
}

/** A read of "latest" that names its block, which is `least` or higher. */
const pinned =
  ({ height: askHeight, request }: Options, method: string, params: ReadonlyArray<unknown>, at: number) =>
  (least: bigint) =>
    Effect.flatMap(askHeight, (result) => {
      const height = heightOf(result)
      const block = `0x${(height > least ? height : least).toString(16)}`
      return request(method, [...params.slice(0, at), block, ...params.slice(at + 1)]).pipe(
        Effect.catchTag("NodeError", (error): Effect.Effect<unknown, JsonRpcError> => {
          const mayBeLag = error.kind === "StatePruned" || (error.kind === "Unknown" && height < least)
          if (error.kind === "BlockNotFound" || mayBeLag) return Effect.succeed(behind)
          // Some nodes take no block for an estimate.
          return error.code === -32602 && params[at] === undefined ? request(method, params) : Effect.fail(error)
        })
      )
    })

/**
 * Holds reads of "latest" to the block of the last receipt. An answer does not say which block it is from, so for a
 * while after a receipt reads name theirs: the higher of that block and `height`, which concurrent reads share.
 */
export const readYourWrites = (options: Options): ReadYourWrites => {
  const { clock, pollInterval, request } = options
  let receiptBlock: bigint | undefined
  let observedAt = 0
  let observations = 0

  // The live Clock's nanoseconds ignore the wall clock. Those of another Clock may follow it back.
  const now = () => Number(clock.unsafeCurrentTimeNanos()) / 1e6
  const hasExpired = () => {
    const at = now()
    observedAt = Math.min(observedAt, at)
    return at - observedAt > lifetimeMillis
  }

  const retryWhileBehind = (
    read: (least: bigint) => Effect.Effect<unknown, JsonRpcError>,
    plain: Effect.Effect<unknown, JsonRpcError>
  ) =>
    Effect.gen(function* () {
      const since = observations
      for (const pause of pauses) {
        if (receiptBlock === undefined) break
        const result = yield* read(receiptBlock)
        if (result !== behind) return result
        yield* clock.sleep(Duration.millis(Duration.toMillis(pollInterval) * pause))
      }
      if (receiptBlock !== undefined && since === observations) {
        yield* Effect.logDebug(`Block ${receiptBlock} is gone, so reads no longer wait for it`)
        receiptBlock = undefined
      }
      return yield* plain
    })

  const guarded = (method: string, params: ReadonlyArray<unknown>) => {
    if (hasExpired() || rewinds.test(method)) receiptBlock = undefined
    const plain = request(method, params)
    const at = blockParam.get(method)
    if (at !== undefined && (params[at] ?? "latest") === "latest")
      return retryWhileBehind(pinned(options, method, params, at), plain)
    if (method === "eth_blockNumber" || (method === "eth_getBlockByNumber" && params[0] === "latest")) {
      return retryWhileBehind(
        (least) => Effect.map(plain, (result) => (heightOf(result) < least ? behind : result)),
        plain
      )
    }
    return plain
  }

  const held: ReadYourWrites["request"] = (method, params = []) =>
    Effect.suspend(() =>
      receiptBlock !== undefined && Array.isArray(params) ? guarded(method, params) : request(method, params)
    )
  const direct = Direct.of(request)

  return {
    request: Direct.attach(
      held,
      direct && { ...direct, isOpen: (params) => receiptBlock === undefined && direct.isOpen(params) }
    ),
    observe: (blockNumber) => {
      if (receiptBlock !== undefined && blockNumber < receiptBlock) return
      receiptBlock = blockNumber
      observedAt = now()
      observations++
    }
  }
}
