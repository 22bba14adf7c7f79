import { NodeError } from "@effect-web3/jsonrpc"
import { Duration, Effect, Either, Option } from "effect"
import type { ProviderError } from "../service.js"
import type { Chain } from "./chain.js"
import { leastDepth } from "./horizon.js"
import type { Lag } from "./request.js"

/** How often in a row a failure is tried again when nothing says that it will pass. */
const mostDoubtfulTries = 6

/** No backend that is fit for use lacks a block for so long while the head is past it. */
const longestLagMillis = 600_000

/** Nodes keep more than the newest blocks, so a gap among those is given this long to close. */
const shortestLagMillis = 30_000

const isDoubtful = (error: ProviderError): boolean =>
  error._tag === "InvalidResponse" ||
  (!error.isTransient && (error._tag === "NodeError" ? error.kind === "Unknown" : error.reason === "Status"))

/** Counts one reader's failures in a row, and decides when trying again is of no use. */
export class Retries {
  private failures = 0
  private doubtful = 0
  private prunedSigns = 0
  private lagMillis = 0

  constructor(
    private readonly chain: Chain,
    /** Whether the node serves what comes after a block that it lacks, as one that lags would not. */
    private readonly looksPruned: (block: bigint) => Effect.Effect<boolean> = () => Effect.succeed(false)
  ) {}

  reset(): void {
    this.failures = 0
    this.doubtful = 0
    this.prunedSigns = 0
    this.lagMillis = 0
  }

  /** Waits before the next try, or fails. */
  pause(error: ProviderError | Lag): Effect.Effect<void, ProviderError> {
    return Effect.gen(this, function* () {
      yield* error._tag === "Lag" ? this.judgeLag(error) : this.judge(error)
      if (++this.failures % 16 === 8)
        yield* Effect.logWarning(`A stream is held up, and keeps trying: ${error.message}`)
      const millis = Duration.toMillis(this.chain.provider.pollInterval) * Math.min(2 ** (this.failures - 3), 8)
      yield* Effect.sleep(millis)
      if (error._tag !== "Lag") return
      this.lagMillis += millis
      // What is missing may have been reorganised away.
      this.chain.forget()
      yield* Effect.ignore(this.chain.refresh)
    })
  }

  private judge(error: ProviderError): Effect.Effect<void, ProviderError> {
    if (!isDoubtful(error)) return error.isTransient ? Effect.void : Effect.fail(error)
    return Effect.flatMap(Effect.either(this.chain.refresh), (head) => {
      // A node that cannot even tell its head is down, in whatever words it says so.
      const isDown = Option.exists(Either.getLeft(head), (failure) => failure.isTransient || isDoubtful(failure))
      return !isDown && ++this.doubtful >= mostDoubtfulTries ? Effect.fail(error) : Effect.void
    })
  }

  private judgeLag({ block, isDoubtful, message, method }: Lag): Effect.Effect<void, NodeError> {
    return Effect.gen(this, function* () {
      if (isDoubtful && ++this.doubtful >= mostDoubtfulTries) {
        return yield* new NodeError({ kind: "BlockNotFound", method, message })
      }
      // A node that prunes serves the newer blocks every time, and a gateway with a lagging backend does not.
      this.prunedSigns = block !== undefined && (yield* this.looksPruned(block)) ? this.prunedSigns + 1 : 0
      if (block !== undefined && this.prunedSigns >= mostDoubtfulTries) {
        if (this.chain.head.number - block >= leastDepth || this.lagMillis >= shortestLagMillis) {
          const advice = "It has newer blocks, so its history is pruned. Use an archive node, or a later fromBlock"
          return yield* new NodeError({
            kind: "StatePruned",
            method,
            message: `The node lacks block ${block}: ${message}. ${advice}`
          })
        }
      }
      if (this.lagMillis >= longestLagMillis) {
        const lasting = `For ten minutes the node has lacked what its head says it has: ${message}. Use another node`
        return yield* new NodeError({ kind: "BlockNotFound", method, message: lasting })
      }
    })
  }
}
