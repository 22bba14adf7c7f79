import { type Variant, withErrorNames } from "./dispatchError.js"
import type { Event } from "./extrinsicModel.js"
import type { Model } from "./model.js"

export type { Event } from "./extrinsicModel.js"

/** An item of `System.Events`. */
export interface EventRecord {
  readonly phase: Variant<number>
  readonly event: Required<Variant<Variant>>
}

/** Null for what the runtime did by itself, at the start or the end of the block. */
export const extrinsicIndexOf = ({ phase }: EventRecord): number | null =>
  phase._tag === "ApplyExtrinsic" ? (phase.value ?? null) : null

export const toEvent = (model: Model, { event }: EventRecord): Event => ({
  pallet: event._tag,
  name: event.value._tag,
  data: withErrorNames(model, event.value.value ?? null)
})
