import { Either } from "effect"
import { MetadataError } from "../Errors.js"
import type { Codec } from "./codec.js"
import type { Model } from "./model.js"
import { find } from "./names.js"

/** The names in a pallet. */
export interface Pallet {
  readonly name: string
  readonly index: number
  readonly calls: ReadonlyArray<string>
  readonly storage: ReadonlyArray<string>
  readonly constants: ReadonlyArray<string>
  readonly events: ReadonlyArray<string>
  readonly errors: ReadonlyArray<string>
}

/** What a runtime offers. */
export interface Metadata {
  readonly version: 14 | 15 | 16
  readonly ss58Prefix: number
  readonly pallets: ReadonlyArray<Pallet>
  /** The methods of each runtime API. Version 14 lists none. */
  readonly apis: ReadonlyArray<{ readonly name: string; readonly methods: ReadonlyArray<string> }>
  /** The codec of a type, by its number or its path, such as `"frame_system::AccountInfo"`. */
  readonly codec: (type: number | string) => Either.Either<Codec<unknown>, MetadataError>
  /** @internal */
  readonly model: () => Model
}

const names = (items: ReadonlyArray<{ readonly name: string }> = []) => items.map(({ name }) => name)

const unknown = (message: string) => Either.left(new MetadataError({ reason: "UnknownName", message }))

const summarize = ({ raw, ss58Prefix, types }: Model): Omit<Metadata, "model"> => ({
  version: raw.version,
  ss58Prefix,
  pallets: raw.pallets.map(({ calls, constants, errors, events, index, name, storage }) => ({
    name,
    index,
    calls: names(types.variants(calls?.type)),
    storage: names(storage?.items),
    constants: names(constants),
    events: names(types.variants(events?.type)),
    errors: names(types.variants(errors?.type))
  })),
  apis: raw.apis.map(({ methods, name }) => ({ name, methods: names(methods) })),
  codec: (type) => {
    if (typeof type === "number")
      return raw.lookup[type] ? Either.right(types.codec(type)) : unknown(`The runtime has no type ${type}`)
    const named = raw.lookup.map(({ id, path }) => ({ id, name: path.join("::") }))
    return Either.flatMap(find("The runtime", "type", named, type), ({ id, name }) => {
      const ids = named.filter((other) => other.name === name).map((other) => other.id)
      return ids.length === 1
        ? Either.right(types.codec(id))
        : unknown(`${name} is generic. Give one of its numbers: ${ids.join(", ")}`)
    })
  }
})

export const describe = (model: Model): Metadata => ({ ...summarize(model), model: () => model })
