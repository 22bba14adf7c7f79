import { Either } from "effect"
import type { MetadataError } from "../../Errors.js"
import type { Metadata } from "../describe.js"
import { type Model, type Pallet, unsupported } from "../model.js"
import { type Layout, layoutOf } from "./layout.js"
import { makeShapes, type Shape } from "./shape.js"

interface Item<A> {
  readonly name: string
  readonly docs: ReadonlyArray<string>
  readonly type: A
}

/** All that a generator needs of a pallet. Names and docs are the runtime's own text, and not to be trusted. */
export interface Description {
  readonly name: string
  readonly storage: ReadonlyArray<Item<Layout>>
  readonly calls: ReadonlyArray<Item<Shape>>
  readonly events: ReadonlyArray<Item<Shape>>
  /** What the numbers in shapes stand for. Each name is a Rust path, such as `frame_system::AccountInfo`. */
  readonly definitions: ReadonlyArray<Item<Shape>>
}

const describePallet = (model: Model, pallet: Pallet): Description => {
  // Numbered afresh, so that a change in another pallet does not show here.
  const shapes = makeShapes(model.raw.lookup, model.parts.call)
  const variantsOf = (type: number | undefined) =>
    model.types.variants(type).map(({ docs, fields, name }) => ({ name, docs, type: shapes.ofFields(fields) }))
  const storage = (pallet.storage?.items ?? []).map((item) => ({
    name: item.name,
    docs: item.docs,
    type: layoutOf(model, shapes, item)
  }))
  const [calls, events] = [variantsOf(pallet.calls?.type), variantsOf(pallet.events?.type)]
  const definitions: Array<Item<Shape>> = []
  // Resolving one may add more to the list.
  for (const [place, type] of shapes.defined.entries()) {
    const { docs, path } = model.raw.lookup[type]!
    definitions.push({ name: path.join("::"), docs, type: shapes.resolve(place) })
  }
  return { name: pallet.name, storage, calls, events, definitions }
}

/** A pallet's items and their types, from which `effect-web3 bind` writes its module. */
export const describe = (metadata: Metadata, pallet: string): Either.Either<Description, MetadataError> =>
  Either.flatMap(metadata.model().pallet(pallet), (found) =>
    Either.try({
      try: () => describePallet(metadata.model(), found),
      catch: () => unsupported(`The metadata is damaged: a type in ${found.name} is missing, or is nothing but itself`)
    })
  )
