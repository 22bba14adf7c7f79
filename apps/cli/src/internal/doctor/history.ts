import { Address } from "@effect-web3/primitives"
import { Eth } from "@effect-web3/provider"
import { Effect, Either, Option } from "effect"
import { isRefusal, type Probe, type Verdict, verdictOf } from "./probe.js"

/** What the endpoint still has of one old block. */
export interface Sample {
  readonly number: bigint
  readonly block: Verdict
  readonly state: Verdict
  readonly receipts: Verdict
  /** `empty` is the dangerous one: no error and no logs, though the block has some. */
  readonly logs: Verdict | "empty"
}

const unknown = Effect.succeed("unknown" as const)

const logsOf = (number: bigint): Probe<Sample["logs"]> =>
  Effect.match(Eth.getLogs({ fromBlock: number, toBlock: number }), {
    onSuccess: (logs) => (logs.length > 0 ? "yes" : "empty"),
    // Many endpoints refuse a query without an address, whatever they keep.
    onFailure: (error) =>
      error._tag === "NodeError" && (error.kind === "StatePruned" || error.kind === "BlockNotFound") ? "no" : "unknown"
  })

const sample = (number: bigint): Probe<Sample> =>
  Effect.gen(function* () {
    const state = yield* verdictOf(Effect.as(Eth.getBalance(Address.zero, number), true))
    const found = yield* Effect.either(Eth.getBlockByNumber(number))
    const block = Either.getOrElse(found, Option.none<never>)
    if (Option.isNone(block)) {
      const isMissing = Either.match(found, {
        onLeft: (error) => isRefusal(error) && !/null round/.test(error.message),
        onRight: () => true
      })
      return { number, block: isMissing ? "no" : "unknown", state, receipts: "unknown", logs: "unknown" }
    }
    const { logsBloom = "", transactions } = block.value
    const [hash] = transactions
    // Some chains fill every bloom, which then promises nothing.
    const hasLogs = /[1-9a-f]/.test(logsBloom) && !/^0xf+$/.test(logsBloom)
    return {
      number,
      block: "yes",
      state,
      receipts: yield* hash ? verdictOf(Effect.map(Eth.getTransactionReceipt(hash), Option.isSome)) : unknown,
      logs: yield* hasLogs ? logsOf(number) : unknown
    }
  })

/** Newest first. The first two lie on either side of what full nodes commonly keep. */
export const history = (head: bigint): Probe<ReadonlyArray<Sample>> => {
  const numbers = new Set([head - 100n, head - 20_000n, head / 2n, head / 10n, 1n])
  return Effect.forEach(
    [...numbers].filter((number) => number >= 1n && number <= head).sort((a, b) => Number(b - a)),
    sample
  )
}
