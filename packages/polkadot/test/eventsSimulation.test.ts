import { expect, it } from "@effect/vitest"
import { Polkadot } from "@effect-web3/polkadot"
import { Checkpoints } from "@effect-web3/provider"
import { Effect, FastCheck } from "effect"
import { connect, modelChain, nulled, refusal, unreachable } from "./modelChain.js"

const seeds = Number(process.env.SEEDS ?? 12)

/** Whole numbers below a limit. */
const dice = (seed: number) => {
  const words = FastCheck.sample(FastCheck.noBias(FastCheck.nat()), { seed, numRuns: 9973 })
  let at = 0
  return (limit: number) => words[at++ % words.length]! % limit
}

for (let seed = 0; seed < seeds; seed++) {
  it.scopedLive(`a consumer that crashes behind a faulty gateway gets each event once (seed ${seed})`, () =>
    Effect.gen(function* () {
      const below = dice(seed)
      const fromBlock = 1 + below(20)
      // A third of the seeds start so far back that their first blocks are proved without the finalized head.
      let finalized = fromBlock + (seed % 3 === 0 ? 200 : below(30))
      const toBlock = finalized + 40
      const counts = Array.from({ length: 31 }, () => below(4))
      const chain = modelChain({ upgradeAt: toBlock - below(60), transfersIn: (number) => counts[number % 31]! })

      // Time is counted in requests. Finality stalls and then leaps, and each request may reach another backend.
      let outage = 0
      const on = yield* connect((method, params) => {
        if (below(25) === 0) finalized += 1 + below(6)
        if (outage === 0 && below(300) === 0) outage = below(150)
        if (outage > 0) {
          outage--
          return unreachable(method)
        }
        const lagging = { finalized: Math.max(1, finalized - below(40)), forkLength: below(40) }
        const pruned = { finalized, prunedBelow: finalized - 4 }
        const answer = chain.answer(below(4) === 0 ? lagging : below(30) === 0 ? pruned : { finalized }, method, params)
        if (below(100) === 0) return refusal(method, "Internal error")
        if (below(50) === 0) return Effect.succeed(null)
        if (method === "state_queryStorageAt" && below(8) === 0) return nulled(answer, below(2) ? "state" : "events")
        return below(20) === 0 ? Effect.delay(answer, 1) : answer
      })

      const seen: Array<Polkadot.FinalizedEvent> = []
      const source = Polkadot.events({ pallet: "Balances", names: ["Transfer"], fromBlock, toBlock })
      const handle = (events: ReadonlyArray<Polkadot.FinalizedEvent>) =>
        below(40) === 0 ? Effect.fail("crash" as const) : Effect.sync(() => seen.push(...events))
      // A consumer fails if its very first request does.
      const isAtStart = (error: object) => "method" in error && error.method === "chain_getBlockHash"
      yield* on(
        Effect.retry(Checkpoints.consume("c", source, handle), {
          while: (error) => error === "crash" || isAtStart(error)
        })
      )

      expect(seen).toEqual(chain.expected(fromBlock, toBlock))
    }).pipe(Effect.provide(Checkpoints.layerMemory))
  )
}
