import type { Hex } from "@effect-web3/primitives"
import { Option, Predicate, Record } from "effect"
import type { Model } from "./model.js"

/** A value of an enum. */
export interface Variant<A = unknown> {
  readonly _tag: string
  readonly value?: A
}

interface ModuleError {
  readonly _tag: "Module"
  readonly value: { readonly index: number; readonly error: number | Hex }
}

interface Explanation {
  readonly pallet: string
  readonly error: string
  readonly docs: string
}

const isModuleError = (error: unknown): error is ModuleError =>
  Predicate.isTagged(error, "Module") &&
  Predicate.hasProperty(error, "value") &&
  Predicate.hasProperty(error.value, "index") &&
  Predicate.hasProperty(error.value, "error")

/** What a `DispatchError` is called, and what the runtime says of it. */
export const explain = ({ raw, types }: Model, error: Variant): Explanation => {
  if (!isModuleError(error)) {
    return { pallet: error._tag, error: (error.value as Variant | undefined)?._tag ?? error._tag, docs: "" }
  }
  // The code was one byte, and is now four, of which the first names the error.
  const { error: code, index } = error.value
  const wanted = typeof code === "number" ? code : Number(code.slice(0, 4))
  const pallet = raw.pallets.find((pallet) => pallet.index === index)
  const found = types.variants(pallet?.errors?.type).find((variant) => variant.index === wanted)
  return {
    pallet: pallet?.name ?? String(index),
    error: found?.name ?? String(wanted),
    docs: found?.docs.join(" ").trim() ?? ""
  }
}

/** Adds `pallet`, `name` and `docs` to each pallet's error in a decoded value. Other dispatch errors are named by their tags. */
export const withErrorNames = (model: Model, value: unknown): unknown => {
  if (typeof value !== "object" || value === null) return value
  if (isModuleError(value)) {
    const { docs, error, pallet } = explain(model, value)
    return { ...value, value: { ...value.value, pallet, name: error, docs } }
  }
  const descend = (inner: unknown) => withErrorNames(model, inner)
  if (Array.isArray(value)) return value.map(descend)
  if (Option.isOption(value)) return Option.map(value, descend)
  return Record.map(value as Record<string, unknown>, descend)
}
