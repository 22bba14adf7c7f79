import { type Block, Eth, Provider, type ProviderError, Web3 } from "@effect-web3/provider"
import { Clock, Duration, Effect, Either, Option, Redacted, Schedule, type Scope } from "effect"
import { CliError } from "../CliError.js"
import { describeChain } from "../deploy/chain.js"
import { history, type Sample } from "./history.js"
import { type RangeLimit, type ResultLimit, rangeLimit, resultLimit } from "./logLimits.js"
import { isRefusal, type Probe, type Verdict, verdictOf } from "./probe.js"

/** How far behind the head a block tag is. */
export interface Finality {
  readonly supported: Verdict
  readonly blocks: number | null
  readonly seconds: number | null
}

/** What an endpoint did when it was asked. Null is what could not be learnt. */
export interface Findings {
  readonly client: string | null
  readonly chainId: number
  readonly chain: string
  readonly head: bigint
  readonly headAgeSeconds: number
  readonly blockSeconds: number | null
  readonly safe: Finality
  readonly finalized: Finality
  readonly logRange: RangeLimit
  readonly logResults: ResultLimit
  readonly history: ReadonlyArray<Sample>
  readonly blockReceipts: Verdict
  readonly traces: { readonly debug: Verdict; readonly trace: Verdict }
  /** Null on a socket, which needs no batches. */
  readonly batching: Verdict | null
  /** The most that following the head with a stream of logs should cost. */
  readonly requestsPerHour: number
}

const patient = { timeout: "15 seconds", retry: Schedule.addDelay(Schedule.once, () => "200 millis") } as const

const orNull = <A>(question: Effect.Effect<A, ProviderError, Provider.Provider>): Probe<A | null> =>
  Effect.orElseSucceed(question, () => null)

/** The mean of up to 200 blocks. The first block's time is arbitrary, and some numbers have no block. */
const blockSeconds = (head: Block): Probe<number | null> => {
  const since = (number: bigint) =>
    Effect.map(
      Eth.getBlockByNumber(number),
      Option.match({
        onNone: () => null,
        onSome: (old) => Number(head.timestamp - old.timestamp) / Number(head.number - old.number)
      })
    )
  const from = head.number > 200n ? head.number - 200n : 1n
  if (from >= head.number) return Effect.succeed(null)
  return orNull(from + 1n < head.number ? Effect.orElse(since(from), () => since(from + 1n)) : since(from))
}

const finality = (tag: "safe" | "finalized", head: Block): Probe<Finality> =>
  Effect.map(Effect.either(Eth.getBlockByNumber(tag)), (answer) => {
    const block = Option.getOrUndefined(Either.getOrElse(answer, Option.none<never>))
    const supported = Option.exists(Either.getLeft(answer), (error) => !isRefusal(error)) ? "unknown" : "no"
    if (!block) return { supported, blocks: null, seconds: null }
    const behind = (field: "number" | "timestamp") => Math.max(0, Number(head[field] - block[field]))
    return { supported: "yes", blocks: behind("number"), seconds: behind("timestamp") }
  })

const givesList = (method: string, ...params: ReadonlyArray<unknown>): Probe<Verdict> =>
  verdictOf(Effect.flatMap(Provider.Provider, ({ request }) => Effect.map(request(method, params), Array.isArray)))

/** The client splits a refused batch without a word, so the HTTP requests are counted, by their headers. */
const batching = (url: Redacted.Redacted): Effect.Effect<Verdict, never, Scope.Scope> =>
  Effect.gen(function* () {
    let posts = 0
    const headers = Effect.sync(() => {
      posts++
      return {}
    })
    const batch = { size: 2, wait: "1 second" } as const
    const { request } = yield* Provider.make({ ...patient, url, headers, batch, retry: false })
    const both = Effect.all([request("eth_chainId"), request("eth_blockNumber")], { concurrency: 2 })
    const isAnswered = yield* Effect.isSuccess(both)
    return posts > 1 ? "no" : isAnswered ? "yes" : "unknown"
  })

/** Each poll asks for the head. New blocks cost two requests each, or three together when many come in one poll. */
const requestsPerHour = (blockSeconds: number | null, pollInterval: Duration.Duration): number => {
  const polls = 3600 / Duration.toSeconds(pollInterval)
  return Math.round(polls + Math.min(blockSeconds ? (2 * 3600) / blockSeconds : Infinity, 3 * polls))
}

/** Asks one question at a time, so as to stay under any rate limit. */
export const examine = (url: Redacted.Redacted): Effect.Effect<Findings, ProviderError | CliError> =>
  Effect.gen(function* () {
    const chain = yield* describeChain
    const latest = yield* Eth.getBlockByNumber("latest")
    if (Option.isNone(latest)) return yield* new CliError({ message: "The endpoint has no latest block." })
    const head = latest.value
    const now = yield* Clock.currentTimeMillis
    const number = `0x${head.number.toString(16)}`
    const seconds = yield* blockSeconds(head)
    const [safe, finalized] = [yield* finality("safe", head), yield* finality("finalized", head)]
    const logRange = yield* rangeLimit(head.number)
    return {
      client: yield* orNull(Web3.clientVersion),
      chainId: chain.id,
      chain: chain.label,
      head: head.number,
      headAgeSeconds: Math.max(0, Math.round(now / 1000) - Number(head.timestamp)),
      blockSeconds: seconds,
      safe,
      finalized,
      logRange,
      logResults: yield* resultLimit(head.number, logRange.served),
      history: yield* history(head.number),
      blockReceipts: yield* givesList("eth_getBlockReceipts", number),
      traces: {
        debug: yield* givesList("debug_traceBlockByNumber", number, { tracer: "callTracer" }),
        trace: yield* givesList("trace_block", number)
      },
      batching: /^\s*https?:/i.test(Redacted.value(url)) ? yield* Effect.scoped(batching(url)) : null,
      requestsPerHour: requestsPerHour(seconds, (yield* Provider.Provider).pollInterval)
    }
  }).pipe(Effect.provide(Provider.layer({ ...patient, url })))
