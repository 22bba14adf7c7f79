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
    let lastLeft: number | undefined

    const log = (progress: Progress, left: number) =>
      Effect.flatMap(Clock.currentTimeMillis, (now) => {
        if (left > 0 && now - loggedAt < logEveryMillis) return Effect.void
        loggedAt = now
        return left > 0
          ? Effect.logInfo(`${name} is at block ${progress.blockNumber} of ${progress.target}`)
          : Effect.void
      })

    return (progress, events) => {
      const left = Math.max(Number(progress.target - progress.blockNumber), 0)
      // This runs for each live stream and block, so it does no more than it must.
      const wasLive = left === 0 && lastLeft === 0
      const hasFallenBehind = lastLeft === 0 && left > 0
      lastLeft = left
      const counted = Metric.update(delivered, events)
      if (wasLive && !options.onProgress) return counted
      const told = options.onProgress?.(progress) ?? log(progress, hasFallenBehind ? 0 : left)
      return counted.pipe(Effect.andThen(Metric.update(behind, left)), Effect.andThen(told))
    }
  })
