import { Eth, Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import { Effect, Option, Schedule } from "effect"
import { DeployError } from "../Errors.js"
import { stopIfSafeMustAct } from "./named.js"
import type { RecordedTransaction } from "./records.js"
import { type Deploy, RunKey, Tag } from "./state.js"

/** Nodes drop old transactions from their index, and keep the blocks. */
const lookUp = ({ blockHash, hash }: RecordedTransaction) =>
  Effect.gen(function* () {
    const receipt = yield* Eth.getTransactionReceipt(hash)
    if (Option.isSome(receipt)) return receipt.value
    const ofBlock = yield* Effect.catchTag(Eth.getBlockReceipts(blockHash), "NodeError", () => Effect.succeedNone)
    return Option.getOrUndefined(ofBlock)?.find(({ transactionHash }) => transactionHash === hash)
  })

export const receipt = (name: string): Effect.Effect<Receipt, DeployError | ProviderError, Deploy> =>
  Effect.gen(function* () {
    const run = (yield* Tag)[RunKey]
    if (run.batch.calls.has(name)) yield* stopIfSafeMustAct(run)
    const transaction = run.store.records.get(name)?.transaction
    if (transaction === undefined) {
      const message = `No transaction is recorded for ${JSON.stringify(name)}. Ask for its receipt after its step.`
      return yield* new DeployError({ reason: "NotRecorded", message })
    }
    const found = yield* lookUp(transaction).pipe(
      Effect.filterOrFail(
        (found) => found !== undefined,
        () =>
          new DeployError({
            reason: "NotOnChain",
            message: `The node has no receipt of "${name}" (${transaction.hash}). Use one that keeps old receipts.`
          })
      ),
      Effect.retry({
        while: ({ _tag }) => _tag === "DeployError",
        times: 3,
        schedule: Schedule.spaced(run.provider.pollInterval)
      }),
      Effect.provideService(Provider.Provider, run.provider)
    )
    return found
  })
