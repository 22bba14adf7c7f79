import { InvalidResponse } from "@effect-web3/jsonrpc"
import { BigInt as BI, Effect, Either, Fiber, Stream } from "effect"
import type { Provider, ProviderError } from "../Provider.js"
import type { Log } from "../Results.js"
import { type Answer, ask, type Header, headerAt, hexOf, type Lag, makePatience, type Read } from "./chain.js"
import type { Span } from "./follower.js"
import { inChainOrder, isTooMuch } from "./logQuery.js"
import { hintOf, RangeSize } from "./rangeSize.js"
import * as results from "./results.js"

interface Range {
  readonly from: bigint
  readonly blocks: number
  readonly fiber: Fiber.Fiber<Either.Either<Span<Log>, ProviderError | Lag>>
}

/** Nodes also show that a query is too heavy by timing out, by breaking down, or in words that nobody has listed. */
const mayBeTooMuch = (error: ProviderError | Lag): error is ProviderError =>
  isTooMuch(error) ||
  (error._tag === "NodeError" && error.kind === "Unknown") ||
  (error._tag === "TransportError" && ["Timeout", "Status", "Disconnected"].includes(error.reason))

/** Makes the reader of old logs: several ranges at a time, in order, and no further ahead of the consumer than that. */
export const logHistory = (options: {
  readonly provider: Provider
  readonly filter: object
  readonly logsOfBlock: (header: Header) => Read<Answer<ReadonlyArray<Log>>>
  readonly concurrency: number
  readonly maxRange: number
}): ((first: bigint, last: bigint) => Stream.Stream<Span<Log>, ProviderError>) => {
  const { concurrency, filter, provider } = options
  const size = new RangeSize(options.maxRange)

  const readRange = (from: bigint, to: bigint): Read<Span<Log>> =>
    Effect.gen(function* () {
      const query = { ...filter, fromBlock: hexOf(from), toBlock: hexOf(to) }
      const items = inChainOrder((yield* ask(provider, "eth_getLogs", [query], results.logs)).value)
      if (items.some((log) => log.blockNumber < from || log.blockNumber > to || log.removed)) {
        return yield* new InvalidResponse({ method: "eth_getLogs", detail: `logs not of blocks ${from} to ${to}` })
      }
      // A node cuts a range short at its own head without saying so. It must show that it has the last block.
      const newest = items.at(-1)
      const hash = newest?.blockNumber === to ? newest.blockHash : (yield* headerAt(provider, to)).hash
      return { items, number: to, hash }
    }).pipe(
      Effect.catchIf(
        (error) => from === to && isTooMuch(error),
        () => readCrowded(to)
      ),
      Effect.withSpan("Logs.stream range", {
        attributes: { from: Number(from), to: Number(to) },
        captureStackTrace: false
      })
    )

  const readCrowded = (number: bigint): Read<Span<Log>> =>
    Effect.flatMap(headerAt(provider, number), (header) =>
      Effect.map(options.logsOfBlock(header), ({ value }) => ({ items: value, number, hash: header.hash }))
    )

  return (first, last) =>
    Effect.gen(function* () {
      const scope = yield* Effect.scope
      const patience = makePatience(provider)
      const ahead: Array<Range> = []
      let next = first
      // One range at a time until one has been served, so that finding the limit costs few refusals.
      let width = 1

      const askAhead = Effect.gen(function* () {
        while (ahead.length < width && next <= last) {
          const [from, to] = [next, BI.min(next + BigInt(size.blocks) - 1n, last)]
          const fiber = yield* Effect.forkIn(Effect.interruptible(Effect.either(readRange(from, to))), scope)
          ahead.push({ from, blocks: Number(to - from) + 1, fiber })
          next = to + 1n
        }
      })

      const nextSpan = Effect.gen(function* () {
        while (true) {
          yield* askAhead
          const range = ahead.shift()!
          const outcome = yield* Fiber.join(range.fiber)
          if (Either.isRight(outcome)) {
            size.onServed(range.blocks, outcome.right.items.length)
            patience.reset()
            width = concurrency
            return outcome.right
          }
          yield* Fiber.interruptAll(ahead.splice(0).map(({ fiber }) => fiber))
          next = range.from
          width = 1
          const error = outcome.left
          if (range.blocks > 1 && mayBeTooMuch(error)) size.onRefused(range.blocks, hintOf(error))
          else yield* patience.endure(error)
        }
      })

      return Stream.repeatEffect(nextSpan).pipe(Stream.takeUntil((span) => span.number === last))
    }).pipe(Stream.unwrapScoped)
}
