import { Clock, Duration, Effect, Metric } from "effect"
import type { Options, Progress } from "./options.js"

const logEveryMillis = 10_000

const paceMillis = 30_000

/** Tells from how fast a stream gains on its target when it will be there. History is uneven, so old samples are dropped. */
class Pace {
  private samples: Array<{ readonly at: number; readonly left: number }> = []

  timeLeft(at: number, left: number): Duration.Duration | undefined {
    const newest = this.samples.at(-1)
    if (left === 0) this.samples = []
    else if (!newest || at - newest.at >= paceMillis) this.samples = [...this.samples.slice(-2), { at, left }]
    const [oldest] = this.samples
    if (!oldest || oldest.left <= left || oldest.at >= at) return undefined
    return Duration.seconds(Math.ceil((left * (at - oldest.at)) / (oldest.left - left) / 1000))
  }
}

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

    const pace = new Pace()

    const tell = (progress: Progress, left: number, hasFallenBehind: boolean) =>
      Effect.flatMap(Clock.currentTimeMillis, (now) => {
        const timeLeft = pace.timeLeft(now, left)
        if (options.onProgress) return options.onProgress(timeLeft ? { ...progress, timeLeft } : progress)
        if (left === 0 || hasFallenBehind) loggedAt = now
        if (now - loggedAt < logEveryMillis) return Effect.void
        loggedAt = now
        const estimate = timeLeft ? `, with about ${Duration.format(timeLeft)} left` : ""
        return Effect.logInfo(`${name} is at block ${progress.blockNumber} of ${progress.target}${estimate}`)
      })

    return (progress, events) => {
      const left = Math.max(Number(progress.target - progress.blockNumber), 0)
      // This runs for each live stream and block, so it does no more than it must.
      const wasLive = left === 0 && lastLeft === 0
      const hasFallenBehind = lastLeft === 0 && left > 0
      lastLeft = left
      const counted = Metric.update(delivered, events)
      if (wasLive && !options.onProgress) return counted
      const told = tell(progress, left, hasFallenBehind)
      return counted.pipe(Effect.andThen(Metric.update(behind, left)), Effect.andThen(told))
    }
  })
