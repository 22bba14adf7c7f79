import { InvalidResponse, type NodeError } from "@effect-web3/jsonrpc"
import { Hex } from "@effect-web3/primitives"
import { Chunk, Effect, Either, Exit, Option, ParseResult, type Schema, Stream } from "effect"
import { type PolkadotError, ScaleError } from "../Errors.js"
import * as State from "../State.js"
import { getBlockHash, type Head, tip } from "./blocks.js"
import type { Polkadot } from "./client.js"
import { decodeAs, encodeAs } from "./codec.js"
import { describe, type Metadata } from "./describe.js"
import { heads, patiently } from "./follow.js"
import { unsupported } from "./model.js"
import { find } from "./names.js"
import { persistently } from "./persistence.js"
import { authorOf, pin, runtimeAt } from "./runtime.js"
import { storageItem } from "./storageItem.js"

/** Where to read, and as what. */
export interface ReadOptions<A = unknown, I = unknown> {
  /** A block's hash. Default: the best block. */
  readonly at?: Hex | undefined
  /** Checks the decoded value, and gives it a type. */
  readonly schema?: Schema.Schema<A, I> | undefined
}

/** A storage item, with its map keys. */
export interface Query<A = unknown, I = unknown> extends ReadOptions<A, I> {
  readonly pallet: string
  readonly item: string
  readonly keys?: ReadonlyArray<unknown> | undefined
}

/** One entry of a map. */
export interface Entry<A = unknown> {
  /** One for each level. Where the runtime keeps only a key's hash, it is that hash. */
  readonly keys: ReadonlyArray<unknown>
  readonly value: A
}

const typed = <A, I>(
  name: string,
  schema: Schema.Schema<A, I> | undefined
): ((value: unknown) => Either.Either<A, ScaleError>) => {
  if (schema === undefined) return (value) => Either.right(value as A)
  const decode = ParseResult.decodeUnknownEither(schema)
  return (value) =>
    Either.mapLeft(decode(value), (issue) => {
      const { message, path } = ParseResult.ArrayFormatter.formatIssueSync(issue)[0]!
      return new ScaleError({
        path: [name, ...path.map(String)].join("."),
        detail: `not as the Schema says: ${message.slice(0, 200)}`
      })
    })
}

const toQuery = <A, I>(first: string | Query<A, I>, [item, ...keys]: ReadonlyArray<unknown>): Query<A, I> =>
  typeof first === "string" ? { pallet: first, item: item as string, keys } : first

const locate = ({ at, item, pallet }: Omit<Query, "schema">) =>
  Effect.gen(function* () {
    const hash = yield* pin(at)
    return { hash, item: yield* storageItem(yield* authorOf(hash), pallet, item) }
  })

const readEntry = <A, I>(request: Query<A, I>) =>
  Effect.gen(function* () {
    const { hash, item } = yield* locate(request)
    const data = yield* State.getStorage(yield* item.key(request.keys ?? [], "entry"), hash)
    return { data, value: yield* Either.flatMap(item.valueOf(data), typed(item.name, request.schema)) }
  })

/** Reads storage. An optional item gives an `Option`; any other gives its default when nothing is stored. */
export const query: {
  (pallet: string, item: string, ...keys: ReadonlyArray<unknown>): Effect.Effect<unknown, PolkadotError, Polkadot>
  <A = unknown, I = unknown>(query: Query<A, I>): Effect.Effect<A, PolkadotError, Polkadot>
} = <A, I>(first: string | Query<A, I>, ...rest: ReadonlyArray<unknown>) =>
  Effect.map(readEntry(toQuery(first, rest)), ({ value }) => value)

/** The raw key of an entry, or with fewer keys the prefix of several. */
export const storageKey = (
  pallet: string,
  item: string,
  ...keys: ReadonlyArray<unknown>
): Effect.Effect<Hex, PolkadotError, Polkadot> =>
  Effect.flatMap(locate({ pallet, item }), ({ item }) => Exit.fromEither(item.key(keys, "prefix")))

/** A `Query` for `entries`. */
export interface EntriesQuery<A = unknown, I = unknown> extends Query<A, I> {
  /** From 1 to 1,000. Default: 500. */
  readonly pageSize?: number | undefined
}

/**
 * The stored entries of a map, or those under its first keys. They are read a page at a time, all at one block, and
 * an outage between pages is waited out.
 */
export const entries: {
  (pallet: string, item: string, ...keys: ReadonlyArray<unknown>): Stream.Stream<Entry, PolkadotError, Polkadot>
  <A = unknown, I = unknown>(query: EntriesQuery<A, I>): Stream.Stream<Entry<A>, PolkadotError, Polkadot>
} = <A, I>(first: string | EntriesQuery<A, I>, ...rest: ReadonlyArray<unknown>) =>
  Effect.gen(function* () {
    const request: EntriesQuery<A, I> = toQuery(first, rest)
    const { hash, item } = yield* locate(request)
    const prefix = yield* item.key(request.keys ?? [], "prefix")
    const check = typed(item.name, request.schema)
    const page = (after: Hex | null) =>
      Effect.gen(function* () {
        const keys = yield* State.getKeysPaged(prefix, request.pageSize ?? 500, after, hash)
        // A node may give fewer than were asked for, so only an empty page is the end.
        if (keys.length === 0) return Option.none()
        const stored = new Map((yield* State.queryStorageAt(keys, hash)).flatMap(({ changes }) => changes))
        const found: Array<Entry<A>> = []
        for (const key of keys) {
          const data = stored.get(key)
          if (data === undefined || Option.isNone(data) || key <= (after ?? "")) {
            return yield* new InvalidResponse({
              method: "state_queryStorageAt",
              detail: `the keys and values of ${item.name} do not match`
            })
          }
          found.push(
            yield* Either.all({ keys: item.keysOf(key), value: Either.flatMap(item.decode(data.value), check) })
          )
        }
        return Option.some([Chunk.unsafeFromArray(found), keys.at(-1)!] as const)
      })
    return Stream.unfoldChunkEffect(null as Hex | null, (after) => persistently(page(after)))
  }).pipe(Stream.unwrap)

/** A `Query` for `watch`. */
export interface WatchQuery<A = unknown, I = unknown> extends Omit<Query<A, I>, "at"> {
  /** Follows finalized blocks in place of the best ones. */
  readonly finalized?: boolean | undefined
}

/** Whether a block can no longer be read because the chain has moved on: it was pruned, or a reorg removed it. */
const isGone = ({ hash, number }: Head, { message }: NodeError) =>
  /discarded|pruned/i.test(message)
    ? Effect.map(tip("best"), (best) => best.hash !== hash)
    : Effect.map(
        getBlockHash(number),
        Option.exists((canonical) => canonical !== hash)
      )

/** An entry's value now, and at each block that changes it. Blocks that pass during an outage are caught up on. */
export const watch: {
  (pallet: string, item: string, ...keys: ReadonlyArray<unknown>): Stream.Stream<unknown, PolkadotError, Polkadot>
  <A = unknown, I = unknown>(query: WatchQuery<A, I>): Stream.Stream<A, PolkadotError, Polkadot>
} = <A, I>(first: string | WatchQuery<A, I>, ...rest: ReadonlyArray<unknown>) => {
  const request: WatchQuery<A, I> = toQuery(first, rest)
  return heads(request.finalized ? "finalized" : "best").pipe(
    Stream.mapEffect((head) =>
      Effect.catchTag(patiently(Effect.asSome(readEntry({ ...request, at: head.hash }))), "NodeError", (error) =>
        Effect.flatMap(patiently(isGone(head, error)), (gone) => (gone ? Effect.succeedNone : error))
      )
    ),
    Stream.filterMap((entry) => entry),
    Stream.changesWith((a, b) => Option.getOrNull(a.data) === Option.getOrNull(b.data)),
    Stream.map(({ value }) => value)
  )
}

/** A pallet's constant. */
export const constant = <A = unknown, I = unknown>(
  pallet: string,
  name: string,
  options: ReadOptions<A, I> = {}
): Effect.Effect<A, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const runtime = yield* Effect.flatMap(pin(options.at), runtimeAt)
    const owner = yield* runtime.pallet(pallet)
    const found = yield* find(owner.name, "constant", owner.constants, name)
    const path = `${owner.name}.${found.name}`
    return yield* Either.flatMap(
      decodeAs(path, runtime.types.codec(found.type), found.value as Hex),
      typed(path, options.schema)
    )
  })

/** Calls a runtime API, such as `("AccountNonceApi", "account_nonce", [address])`. Needs metadata v15 or later. */
export const callApi = <A = unknown, I = unknown>(
  api: string,
  method: string,
  args: ReadonlyArray<unknown> = [],
  options: ReadOptions<A, I> = {}
): Effect.Effect<A, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const hash = yield* pin(options.at)
    const { raw, types } = yield* runtimeAt(hash)
    if (raw.version === 14)
      return yield* unsupported("Metadata v14 does not describe runtime APIs. Use State.call, with codecs from Scale")
    const owner = yield* find("The runtime", "API", raw.apis, api)
    const { inputs, name, output } = yield* find(owner.name, "method", owner.methods, method)
    const path = `${owner.name}.${name}`
    if (args.length !== inputs.length) {
      return yield* new ScaleError({
        path,
        detail: `expected the arguments (${inputs.map(({ name }) => name).join(", ")}), got ${args.length}`
      })
    }
    const encoded = yield* Either.all(
      inputs.map((input, index) => encodeAs(`${path}.${input.name}`, types.codec(input.type), args[index]))
    )
    const result = yield* State.call(`${owner.name}_${name}`, Hex.concat(...encoded), hash)
    return yield* Either.flatMap(decodeAs(path, types.codec(output), result), typed(path, options.schema))
  })

/** The metadata at a block, by default the best. It is fetched once for each version of the runtime. */
export const metadata = (at?: Hex): Effect.Effect<Metadata, PolkadotError, Polkadot> =>
  Effect.map(Effect.flatMap(pin(at), runtimeAt), describe)
