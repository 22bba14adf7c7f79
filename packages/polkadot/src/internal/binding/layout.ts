import type { Model, Pallet } from "../model.js"
import type { Shape, Shapes } from "./shape.js"

/** The shapes of a storage item. */
export interface Layout {
  readonly keys: ReadonlyArray<Shape>
  /** The keys as they are read back. Where the runtime keeps only a key's hash, it is that hash. */
  readonly storedKeys: ReadonlyArray<Shape>
  readonly value: Shape
  readonly isOptional: boolean
}

type Item = NonNullable<Pallet["storage"]>["items"][number]

const opaqueHashers: Readonly<Record<string, Shape>> = {
  Blake2128: { bytes: 16 },
  Blake2256: { bytes: 32 },
  Twox128: { bytes: 16 },
  Twox256: { bytes: 32 }
}

export const layoutOf = ({ raw }: Model, shapes: Shapes, { modifier, type }: Item): Layout => {
  const isOptional = modifier !== 1
  if (type.tag === "plain") return { keys: [], storedKeys: [], value: shapes.of(type.value), isOptional }
  const { hashers, key, value } = type.value
  const { def } = raw.lookup[key]!
  const keys = hashers.map((_, index) => shapes.of(hashers.length > 1 && def.tag === "tuple" ? def.value[index]! : key))
  const storedKeys = hashers.map(({ tag }, index) => opaqueHashers[tag] ?? keys[index]!)
  return { keys, storedKeys, value: shapes.of(value), isOptional }
}
