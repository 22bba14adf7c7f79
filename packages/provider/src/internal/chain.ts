import type { Hex } from "@effect-web3/primitives"
import { Data, Duration, Effect } from "effect"
import type { Provider, ProviderError } from "../Provider.js"
import type { Codec } from "./codec.js"
import { reader } from "./method.js"
import * as results from "./results.js"
import { Shared } from "./service.js"

/** The node that answered does not have a block yet, or has it no longer. */
export class Lag extends Data.TaggedError("Lag")<{ readonly message: string }> {}

export type Read<A> = Effect.Effect<A, ProviderError | Lag>

/** A result, and the JSON that it came from. */
export interface Answer<A> {
  readonly value: A
  readonly data: unknown
}

export interface Header {
  readonly number: bigint
  readonly hash: Hex
  readonly parentHash: Hex
  readonly data: unknown
}

export const hexOf = (number: bigint): Hex => `0x${number.toString(16)}`

/** Asks for something that must exist, so that "no such block" is lag. */
export const ask = <A>(
  provider: Provider,
  method: string,
  params: ReadonlyArray<unknown>,
  codec: Codec<A>
): Read<Answer<A>> =>
  provider[Shared].client.request(method, params).pipe(
    Effect.mapError((error) =>
      error._tag === "NodeError" && error.kind === "BlockNotFound" ? new Lag({ message: error.message }) : error
    ),
    Effect.flatMap(
      (data): Read<Answer<A>> =>
        data === null
          ? new Lag({ message: `${method} finds nothing for ${JSON.stringify(params[0])}` })
          : Effect.map(reader(method, codec)(data), (value) => ({ value, data }))
    )
  )

const headerOf = ({ data, value }: Answer<Omit<Header, "data">>): Header => ({
  number: value.number,
  hash: value.hash,
  parentHash: value.parentHash,
  data
})

export const headerAt = (provider: Provider, block: bigint | string, full = false): Read<Header> =>
  ask(provider, "eth_getBlockByNumber", [typeof block === "string" ? block : hexOf(block), full], results.head).pipe(
    Effect.map(headerOf),
    Effect.filterOrFail(
      (header) => typeof block === "string" || header.number === block,
      (header) => new Lag({ message: `block ${header.number} came in place of ${block}` })
    )
  )

export const headerWith = (provider: Provider, hash: Hex): Read<Header> =>
  Effect.map(ask(provider, "eth_getBlockByHash", [hash, false], results.head), headerOf)

/** How often in a row a failure is tried again when nothing says that it will pass. */
const mostDoubtfulTries = 6

const isDoubtful = (error: ProviderError): boolean =>
  error._tag === "InvalidResponse" ||
  (!error.isTransient && (error._tag === "NodeError" ? error.kind === "Unknown" : error.reason === "Status"))

/** Counts failures in a row. `endure` waits before the next try, or fails if trying is of no use. */
export const makePatience = (provider: Provider) => {
  let failures = 0
  let doubtful = 0
  // A node that cannot even tell its head is down, in whatever words it says so.
  const isDown = Effect.match(headerAt(provider, "latest"), {
    onSuccess: () => false,
    onFailure: (error) => error._tag === "Lag" || error.isTransient || isDoubtful(error)
  })
  const isHopeless = (error: ProviderError): Effect.Effect<boolean> =>
    isDoubtful(error)
      ? Effect.map(isDown, (isDown) => !isDown && ++doubtful >= mostDoubtfulTries)
      : Effect.succeed(!error.isTransient)
  return {
    reset: (): void => {
      failures = 0
      doubtful = 0
    },
    endure: (error: ProviderError | Lag): Effect.Effect<void, ProviderError> =>
      Effect.gen(function* () {
        if (error._tag !== "Lag" && (yield* isHopeless(error))) return yield* Effect.fail(error)
        if (++failures % 16 === 8) yield* Effect.logWarning(`A stream is held up, and keeps trying: ${error.message}`)
        const intervals = Math.min(2 ** (failures - 3), 8)
        yield* Effect.sleep(Duration.toMillis(provider.pollInterval) * intervals)
      })
  }
}
