import { Eth, Provider, type ProviderError } from "@effect-web3/provider"
import { Effect, Option } from "effect"
import { DeployError } from "../../Errors.js"
import { replace } from "../disk.js"
import type { RunState } from "../state.js"
import { batchFileOf, encodeBatch } from "./batchFile.js"

/** Records the run's proposals, writes their batch, and ends the run. */
export const publish = (run: RunState): Effect.Effect<never, DeployError | ProviderError> =>
  Effect.gen(function* () {
    const { batch, chainId, descriptions, directory, provider, store } = run
    const { blockNumber, safe } = [...batch.calls.values()][0]!
    const block = yield* Effect.provideService(Eth.getBlockByNumber(blockNumber), Provider.Provider, provider)
    // By the chain's clock, so that the same batch is the same file.
    const createdAt = 1000 * Number(Option.getOrUndefined(block)?.timestamp ?? 0)
    const file = batchFileOf(directory, chainId, safe)
    const repeated = [...batch.calls].filter(([name, call]) => store.proposals.get(name) === call)
    const warning =
      repeated.length > 0 && repeated.length < batch.calls.size
        ? `\nAn earlier batch also has ${repeated.map(([name]) => `"${name}"`).join(", ")}. If that batch is queued, reject it first, or those calls are made twice.`
        : ""
    // In this order, so that no batch exists whose execution the next run would not look for.
    yield* store.propose(batch.calls)
    yield* replace(file, encodeBatch(chainId, batch.calls, createdAt))
    const calls = [...batch.calls.keys()].map((name) => ({ name, call: descriptions.get(name)! }))
    return yield* new DeployError({
      reason: "AwaitingSafe",
      message: `The Safe ${safe} has yet to do ${calls.map(({ name }) => `"${name}"`).join(", ")}.\nImport ${file} into its Transaction Builder, and commit the records. Once the owners have executed it, run this again.${warning}`,
      batch: { safe, file, calls }
    })
  })
