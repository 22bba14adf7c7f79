import type { Hex } from "@effect-web3/primitives"
import { Effect } from "effect"
import type { MetadataError } from "./Errors.js"
import { describe, type Metadata } from "./internal/describe.js"
import { readModel } from "./internal/model.js"

export type { Metadata, Pallet } from "./internal/describe.js"

/** Reads metadata v14 to v16, as `State.getMetadata` gives it. For a node's own, use `Polkadot.metadata`. */
export const decode = (data: Hex | Uint8Array): Effect.Effect<Metadata, MetadataError> =>
  Effect.map(readModel(data), describe)
