import type { Hex } from "@effect-web3/primitives"
import { Effect } from "effect"
import { ExtrinsicFailed, type PolkadotError } from "../Errors.js"
import { makeMemo, type Polkadot, shared } from "./client.js"
import { type Model, unsupported } from "./model.js"
import { query } from "./reading.js"
import { authorOf } from "./runtime.js"

/** Something that a pallet reported. */
export interface Event {
  readonly pallet: string
  readonly name: string
  /** Its fields: an object if they have names, else a list, or the only one. */
  readonly data: unknown
}

/** Where an extrinsic is, and what it did. */
export interface Receipt {
  readonly hash: Hex
  readonly blockHash: Hex
  readonly blockNumber: number
  /** Its place in the block. */
  readonly index: number
  readonly events: ReadonlyArray<Event>
}

interface Variant<A = unknown> {
  readonly _tag: string
  readonly value?: A
}

interface EventRecord {
  readonly phase: Variant
  readonly event: Required<Variant<Variant>>
}

const explain = ({ raw, types }: Model, error: Variant) => {
  if (error._tag !== "Module") {
    return { pallet: error._tag, error: (error.value as Variant | undefined)?._tag ?? error._tag, docs: "" }
  }
  // The code was one byte, and is now four, of which the first names the error.
  const { error: code, index } = error.value as { readonly index: number; readonly error: number | Hex }
  const wanted = typeof code === "number" ? code : Number(code.slice(0, 4))
  const pallet = raw.pallets.find((pallet) => pallet.index === index)
  const found = types.variants(pallet?.errors?.type).find((variant) => variant.index === wanted)
  return {
    pallet: pallet?.name ?? String(index),
    error: found?.name ?? String(wanted),
    docs: found?.docs.join(" ").trim() ?? ""
  }
}

const eventsByBlock = shared(makeMemo<unknown, PolkadotError>(4))

/** Being in a block is not success: the extrinsic's last event tells. */
export const readReceipt = (
  place: Omit<Receipt, "events">
): Effect.Effect<Receipt, ExtrinsicFailed | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const at = place.blockHash
    const records = (yield* (yield* eventsByBlock)(
      at,
      query({ pallet: "System", item: "Events", at })
    )) as ReadonlyArray<EventRecord>
    const events = records
      .filter(({ phase }) => phase._tag === "ApplyExtrinsic" && phase.value === place.index)
      .map(({ event }) => ({ pallet: event._tag, name: event.value._tag, data: event.value.value ?? null }))
    const receipt = { ...place, events }
    const outcome = events.findLast(
      ({ name, pallet }) => pallet === "System" && /^Extrinsic(Success|Failed)$/.test(name)
    )
    if (outcome === undefined)
      return yield* unsupported(`It is in block ${at}, whose events do not say whether it succeeded`)
    if (outcome.name === "ExtrinsicSuccess") return receipt
    const [error] = Object.values(outcome.data as object)
    return yield* new ExtrinsicFailed({ ...explain(yield* authorOf(at), error), receipt })
  })
