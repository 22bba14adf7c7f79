import type { Hex } from "@effect-web3/primitives"
import { Effect, type Option, Stream } from "effect"
import type { PolkadotError } from "../../Errors.js"
import { tip } from "../blocks.js"
import type { Polkadot } from "../client.js"
import { attempt } from "../codec.js"
import { patiently } from "../follow.js"
import { find } from "../names.js"
import { type EntriesQuery, entries, query, type ReadOptions, type WatchQuery, watch } from "../reading.js"
import { authorOf, pin } from "../runtime.js"
import { assertType, assertValue } from "./fit.js"
import { type Layout, layoutOf } from "./layout.js"
import type { Resolve, Shape } from "./shape.js"

type Keys = ReadonlyArray<unknown>

type Prefix<K extends Keys> = K extends readonly [...infer First, unknown] ? K | Prefix<readonly [...First]> : K

type Read<Value, IsOptional extends boolean> = IsOptional extends true ? Option.Option<Value> : Value

/** A storage item. Its members are `Polkadot.query`, `watch` and `entries`, with types. */
export interface Storage<K extends Keys, Value, IsOptional extends boolean = false, Stored extends Keys = K> {
  readonly get: (
    ...args: readonly [...K, options?: Pick<ReadOptions, "at">]
  ) => Effect.Effect<Read<Value, IsOptional>, PolkadotError, Polkadot>
  readonly watch: (
    ...args: readonly [...K, options?: Pick<WatchQuery, "finalized">]
  ) => Stream.Stream<Read<Value, IsOptional>, PolkadotError, Polkadot>
  readonly entries: (
    options?: Pick<EntriesQuery, "at" | "pageSize"> & { readonly keys?: Prefix<K> | undefined }
  ) => Stream.Stream<{ readonly keys: Stored; readonly value: Value }, PolkadotError, Polkadot>
}

const readShape = ({ isOptional, value }: Layout): Shape => (isOptional ? { option: value } : value)

const entryShape = ({ storedKeys, value }: Layout): Shape => ({ fields: { keys: { tuple: storedKeys }, value } })

const itemShape = (layout: Layout): Shape => ({
  fields: { keys: { tuple: layout.keys }, storedKeys: { tuple: layout.storedKeys }, value: readShape(layout) }
})

export const bindStorage = <K extends Keys, Value, IsOptional extends boolean, Stored extends Keys>(
  pallet: string,
  item: string,
  layout: Layout,
  resolve: Resolve
): Storage<K, Value, IsOptional, Stored> => {
  const path = `${pallet}.${item}`

  const checkAt = (hash: Hex) =>
    Effect.gen(function* () {
      const runtime = yield* authorOf(hash)
      const { storage } = yield* runtime.pallet(pallet)
      const found = yield* find(pallet, "storage item", storage?.items ?? [], item)
      const { shapes } = runtime.types
      const actual = { shape: itemShape(layoutOf(runtime, shapes, found)), resolve: shapes.resolve }
      yield* attempt(path, () => assertType({ shape: itemShape(layout), resolve }, actual))
      return hash
    })
  const checkedBlock = (at: Hex | undefined) => Effect.flatMap(pin(at), checkAt)

  const typed =
    <A>(shape: Shape) =>
    (value: unknown) =>
      Effect.gen(function* () {
        yield* attempt(path, () => assertValue({ shape, resolve }, value))
        return value as A
      })
  const typedValue = typed<Read<Value, IsOptional>>(readShape(layout))
  const typedEntry = typed<{ readonly keys: Stored; readonly value: Value }>(entryShape(layout))

  const split = (args: Keys) => ({
    keys: args.slice(0, layout.keys.length),
    options: (args[layout.keys.length] ?? {}) as Pick<ReadOptions, "at"> & Pick<WatchQuery, "finalized">
  })

  return {
    get: (...args) =>
      Effect.gen(function* () {
        const { keys, options } = split(args)
        const at = yield* checkedBlock(options.at)
        return yield* typedValue(yield* query({ pallet, item, keys, at }))
      }),
    watch: (...args) =>
      Effect.gen(function* () {
        const { keys, options } = split(args)
        const first = yield* patiently(tip(options.finalized ? "finalized" : "best"))
        yield* patiently(checkAt(first.hash))
        return Stream.mapEffect(watch({ pallet, item, keys, finalized: options.finalized }), typedValue)
      }).pipe(Stream.unwrap),
    entries: (options = {}) =>
      Effect.map(checkedBlock(options.at), (at) =>
        Stream.mapEffect(entries({ ...options, pallet, item, at }), typedEntry)
      ).pipe(Stream.unwrap)
  }
}
