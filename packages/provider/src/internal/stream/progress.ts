import { Clock, Effect, Metric } from "effect"
import type { Options, Progress } from "../../Source.js"

const logEveryMillis = 10_000

export type Reporter = (progress: Progress, events: number) => Effect.Effect<void>

/** Makes the function that tells metrics, and a callback or the log, how far one stream has come. */
export const makeReporter = (name: string, options: Options): Effect.Effect<Reporter> =>
  Effect.map(Clock.currentTimeMillis, (startedAt) => {
    const behind = Metric.gauge("web3_stream_blocks_behind").pipe(Metric.tagged("stream", name))
    const delivered = Metric.counter("web3_stream_events_total", { incremental: true }).pipe(
      Metric.tagged("stream", name)
    )
    let loggedAt = startedAt

    return (progress: Progress, events: number): Effect.Effect<void> =>
      Effect.gen(function* () {
        const left = Math.max(Number(progress.target - progress.blockNumber), 0)
        yield* Metric.update(behind, left)
        yield* Metric.update(delivered, events)
        if (options.onProgress) return yield* options.onProgress(progress)
        const now = yield* Clock.currentTimeMillis
        if (left > 0 && now - loggedAt < logEveryMillis) return
        loggedAt = now
        if (left > 0) yield* Effect.logInfo(`${name} is at block ${progress.blockNumber} of ${progress.target}`)
      })
  })
