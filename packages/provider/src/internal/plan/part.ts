// A Source as data: what it takes from the chain, and how that becomes its events. Merged Sources, and those that name
// a Watchlist's addresses, are read by one cursor, so they cannot be on different forks.
import { Address, type Hex } from "@effect-web3/primitives"
import { Either, Option, Predicate, type Types } from "effect"
import type { Provider } from "../service.js"
import type { Options } from "../stream/options.js"
import type { Selection } from "../stream/selection.js"

const includes = ["timestamp", "block", "transaction", "receipt"] as const

/** A field that `include` can add to an event. */
export type Include = (typeof includes)[number]

export const isInclude = (value: unknown): value is Include => includes.includes(value as Include)

export const defaultMaxRange = 10_000

export type List =
  | { readonly _tag: "Fixed"; readonly addresses: ReadonlyArray<Address> }
  | { readonly _tag: "Named"; readonly name: string }
  | {
      readonly _tag: "FromEvents"
      readonly parts: Either.Either<ReadonlyArray<Part>, unknown>
      readonly addressesOf: (event: never) => unknown
    }

export type Subject =
  | {
      readonly _tag: "Logs"
      readonly selection: Selection
      /** For the address, and then for each topic. */
      readonly lists: ReadonlyArray<List | undefined>
      readonly include: ReadonlyArray<Include>
    }
  | { readonly _tag: "Blocks"; readonly full: boolean }
  | {
      readonly _tag: "Ether"
      readonly isTraced: boolean
      readonly lists: readonly [from: List | undefined, to: List | undefined]
    }

export type Decode<A = never> = (event: A) => Either.Either<Option.Option<unknown>, unknown>

export interface Part {
  readonly subject: Subject
  readonly options: Options & { readonly maxRange?: number | undefined }
  readonly decode: Decode<unknown>
  /** The keys of the `filterMap`s in `decode`. */
  readonly keys: ReadonlyArray<string>
  readonly provider?: Provider | undefined
}

export const partOf = (subject: Subject, options: Part["options"]): Part => ({
  subject,
  options,
  decode: (event) => Either.right(Option.some(event)),
  keys: []
})

export const andDecode = (part: Part, key: string, decode: Decode): Part => ({
  ...part,
  keys: [...part.keys, key],
  decode: (event) => {
    const first = part.decode(event)
    return Either.flatMap(first, (kept) => (Option.isSome(kept) ? decode(kept.value as never) : first))
  }
})

export const listsIn = ({ subject }: Part): ReadonlyArray<List | undefined> =>
  subject._tag === "Blocks" ? [] : subject.lists

export const WatchlistId: unique symbol = Symbol.for("@effect-web3/provider/Watchlist")

/** Addresses that grow in number while a stream follows them. */
export interface Watchlist<E = never, R = never> {
  readonly [WatchlistId]: { readonly list: List; readonly _E: Types.Covariant<E>; readonly _R: Types.Covariant<R> }
}

export const makeWatchlist = (list: List): Watchlist => ({ [WatchlistId]: { list, _E: (_) => _, _R: (_) => _ } })

export const isWatchlist = (value: unknown): value is Watchlist<unknown, unknown> =>
  Predicate.hasProperty(value, WatchlistId)

export const listOf = (watchlist: Watchlist<unknown, unknown>): List => watchlist[WatchlistId].list

export const parseAddresses = (some: unknown): Either.Either<ReadonlyArray<Address>, string> =>
  Either.mapLeft(Either.all((Array.isArray(some) ? some : [some]).map(Address.parse)), ({ message }) => message)

const padding = `0x${"0".repeat(24)}` as const

export const topicOf = (address: Address): Hex => `${padding}${address.slice(2)}`

export const addressIn = (topic: Hex | undefined): Address | undefined =>
  topic?.startsWith(padding) ? `0x${topic.slice(padding.length)}` : undefined
