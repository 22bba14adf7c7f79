import { Hex } from "@effect-web3/primitives"
import { Either, Option } from "effect"
import { type MetadataError, ScaleError } from "../Errors.js"
import { decodeAs, encodeAs, type Reader } from "./codec.js"
import type { Model } from "./model.js"
import { find } from "./names.js"

/** How one storage item's keys and values are written. */
export interface StorageItem {
  readonly name: string
  /** The key of one entry, or with `"prefix"` what the keys of several start with. */
  readonly key: (keys: ReadonlyArray<unknown>, kind: "entry" | "prefix") => Either.Either<Hex, ScaleError>
  /** A key that cannot be recovered from its hash is that hash. */
  readonly keysOf: (key: Hex) => Either.Either<ReadonlyArray<unknown>, ScaleError>
  readonly decode: (data: Hex) => Either.Either<unknown, ScaleError>
  /** An optional item's value is an Option. Any other has a default. */
  readonly valueOf: (data: Option.Option<Hex>) => Either.Either<unknown, ScaleError>
}

/** The hash, the number of its bytes that are used, and whether the key itself follows. */
const hashers = {
  Blake2128: ["Blake2128", 16, false],
  Blake2256: ["Blake2256", 32, false],
  Blake2128Concat: ["Blake2128", 16, true],
  Twox128: ["Twox128", 16, false],
  Twox256: ["Twox256", 32, false],
  Twox64Concat: ["Twox64Concat", 8, true],
  Identity: ["Twox128", 0, true]
} as const

export const storageItem = (
  model: Model,
  palletName: string,
  itemName: string
): Either.Either<StorageItem, MetadataError> =>
  Either.gen(function* () {
    const pallet = yield* model.pallet(palletName)
    const item = yield* find(pallet.name, "storage item", pallet.storage?.items ?? [], itemName)
    const name = `${pallet.name}.${item.name}`
    const { type } = item
    const value = model.types.codec(type.tag === "plain" ? type.value : type.value.value)
    const levels = (type.tag === "plain" ? [] : type.value.hashers).map(({ tag }, index, { length }) => {
      const { key } = type.value as { key: number }
      const { def } = model.raw.lookup[key]!
      const [hash, size, isTransparent] = hashers[tag]
      return {
        hash,
        size,
        isTransparent,
        codec: model.types.codec(length > 1 && def.tag === "tuple" ? def.value[index]! : key)
      }
    })
    const prefix = [pallet.storage!.prefix, item.name].map((part) =>
      Hex.fromBytes(model.hashers.Twox128(Buffer.from(part)))
    )

    const readKeys = (reader: Reader) => {
      reader.take(32)
      return levels.map(({ codec, isTransparent, size }) => {
        const hash = reader.hex(size)
        return isTransparent ? codec.read(reader) : hash
      })
    }
    const decode = (data: Hex) => decodeAs(name, value, data)

    return {
      name,
      decode,
      key: (keys, kind) => {
        if (kind === "entry" ? keys.length !== levels.length : keys.length > levels.length) {
          const hint = keys.length < levels.length ? ". To read many entries, use `entries`" : ""
          return Either.left(
            new ScaleError({ path: name, detail: `expected ${levels.length} keys, got ${keys.length}${hint}` })
          )
        }
        const parts = levels
          .slice(0, keys.length)
          .map(({ codec, hash, isTransparent, size }, index) =>
            Either.map(encodeAs(`${name}.keys[${index}]`, codec, keys[index]), (key) =>
              Hex.concat(
                Hex.fromBytes(model.hashers[hash](Hex.toBytes(key)).subarray(0, size)),
                isTransparent ? key : "0x"
              )
            )
          )
        return Either.map(Either.all(parts), (parts) => Hex.concat(...prefix, ...parts))
      },
      keysOf: (key) => decodeAs(`${name}.keys`, { read: readKeys }, key),
      valueOf: (data) => {
        if (item.modifier === 1) return decode(Option.getOrElse(data, () => item.fallback as Hex))
        return Option.isSome(data) ? Either.map(decode(data.value), Option.some) : Either.right(Option.none())
      }
    }
  })
