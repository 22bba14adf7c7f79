import { InvalidResponse } from "@effect-web3/jsonrpc"
import type { Address, Hex } from "@effect-web3/primitives"
import { Either, Option } from "effect"
import type { TransferEvent } from "./internal/plan/content.js"
import {
  addressIn,
  andDecode,
  isWatchlist,
  type List,
  listOf,
  type Part,
  parseAddresses,
  partOf,
  type Watchlist
} from "./internal/plan/part.js"
import { planSource } from "./internal/plan/planSource.js"
import type { Provider } from "./internal/service.js"
import { checked } from "./internal/stream/chainSource.js"
import { zeroHash } from "./internal/stream/header.js"
import type { LogEvent } from "./internal/stream/logFeed.js"
import { isWhole } from "./internal/stream/options.js"
import type * as Logs from "./Logs.js"
import type * as Source from "./Source.js"

export type { TransferEvent as Event }

/** Which transfers, and how to follow them. A transfer must fit `from`, `to` and `tokens`, and an empty list fits none. */
export interface Options<E = never, R = never> extends Omit<Logs.Options, "address" | "topics"> {
  readonly from?: Address | ReadonlyArray<Address> | Watchlist<E, R> | undefined
  readonly to?: Address | ReadonlyArray<Address> | Watchlist<E, R> | undefined
  /** By default every contract that logs an ERC-20 `Transfer` counts, so worthless ones do too. */
  readonly tokens?: ReadonlyArray<Address> | Watchlist<E, R> | undefined
  /** Ether too. `true` needs a node with traces; `"topLevel"` does not, and misses what contracts send. Default false. */
  readonly native?: boolean | "topLevel" | undefined
}

type Given = Options<unknown, unknown>

const name = "Transfers.stream"

const transferTopic: Hex = "0xddf252ad1be2c89b69c2b068fc378daa952ba7f163c4a11628f55a4df523b3ef"

/** With EIP-7708, it logs each payment of ether as if it were a token. */
const systemAddress: Address = "0xfffffffffffffffffffffffffffffffffffffffe"

const wordLength = 66

const listIn = (options: Given, field: "from" | "to" | "tokens"): Either.Either<List | undefined, string> => {
  const given = options[field]
  if (given === undefined || isWatchlist(given)) return Either.right(given && listOf(given))
  return Either.mapBoth(parseAddresses(given), {
    onLeft: (problem) => `${field}: ${problem}`,
    onRight: (addresses) => ({ _tag: "Fixed", addresses: [...new Set(addresses)].sort() })
  })
}

/** Anyone can emit a malformed log, so one ends the stream only if the user named its token. */
const decoder =
  (tokens: List | undefined) =>
  ({ _tag, log }: LogEvent): Either.Either<Option.Option<TransferEvent>, InvalidResponse> => {
    // ERC-721 has a fourth topic.
    if (log.topics.length !== 3) return Either.right(Option.none())
    if (tokens === undefined && log.address === systemAddress) return Either.right(Option.none())
    const { address: token, blockHash, blockNumber, data, logIndex, topics, transactionHash, transactionIndex } = log
    const [from, to] = [addressIn(topics[1]), addressIn(topics[2])]
    if (from && to && data.length >= wordLength) {
      // Some nodes give a system log no block hash.
      const id = `${blockHash === zeroHash ? blockNumber : blockHash}:${transactionIndex}:log:${logIndex}`
      const value = BigInt(data.slice(0, wordLength))
      return Either.right(Option.some({ _tag, id, token, from, to, value, blockNumber, blockHash, transactionHash }))
    }
    const detail = `log ${logIndex} of block ${blockNumber}, from ${token}, is not an ERC-20 Transfer`
    return tokens?._tag === "Fixed"
      ? Either.left(new InvalidResponse({ method: "eth_getLogs", detail }))
      : Either.right(Option.none())
  }

const partsOf = (options: Given): Either.Either<ReadonlyArray<Part>, string> => {
  const { maxRange = 1, native = false } = options
  if (!isWhole(maxRange, 1)) return Either.left("maxRange must be a whole number from 1 up")
  if (![true, false, "topLevel"].includes(native)) return Either.left('native must be true, false or "topLevel"')
  const lists = Either.all([listIn(options, "tokens"), listIn(options, "from"), listIn(options, "to")])
  return Either.map(lists, ([tokens, from, to]) => {
    const selection = { addresses: [], topics: [[transferTopic], [], []] }
    const logs = partOf({ _tag: "Logs", selection, lists: [tokens, undefined, from, to], include: [] }, options)
    const ether = native ? [partOf({ _tag: "Ether", isTraced: native === true, lists: [from, to] }, options)] : []
    return [andDecode(logs, "Transfer", decoder(tokens)), ...ether]
  })
}

type ErrorOf<W> = W extends Watchlist<infer E, unknown> ? E : never
type NeedsOf<W> = W extends Watchlist<unknown, infer R> ? R : never
type ListsOf<O> = O[keyof O & ("from" | "to" | "tokens")]

/**
 * Transfers of ERC-20 tokens and of ether, in chain order, from history into the present.
 *
 * @example
 * ```ts
 * import { Transfers } from "effect-web3"
 *
 * const deposits = Transfers.stream({
 *   to: "0x00000000000000000000000000000000000a11ce",
 *   native: true,
 *   confirmations: 12,
 *   fromBlock: 20_000_000n
 * })
 * ```
 */
export const stream = <O extends Options<unknown, unknown> = Options>(
  options?: O
): Source.Source<TransferEvent, Source.Error | ErrorOf<ListsOf<O>>, Provider | NeedsOf<ListsOf<O>>> =>
  planSource(name, checked(name, options ?? {}, partsOf(options ?? {})))
