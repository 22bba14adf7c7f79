import { InvalidResponse } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import { Effect } from "effect"
import { ExtrinsicFailed, type PolkadotError } from "../Errors.js"
import { makeMemo, type Polkadot, shared } from "./client.js"
import { explain } from "./dispatchError.js"
import { type EventRecord, extrinsicIndexOf, toEvent } from "./eventRecord.js"
import type { Event, Receipt } from "./extrinsicModel.js"
import { unsupported } from "./model.js"
import { persistently } from "./persistence.js"
import { query } from "./reading.js"
import { authorOf } from "./runtime.js"

export type { Receipt } from "./extrinsicModel.js"

export type { Event }

const eventsByBlock = shared(makeMemo<unknown, PolkadotError>(4))

/** A block with an extrinsic has events, so a backend that shows none lacks its state. */
const recordsAt = (at: Hex): Effect.Effect<unknown, PolkadotError, Polkadot> =>
  query({ pallet: "System", item: "Events", at }).pipe(
    Effect.filterOrFail(
      (records) => (records as ReadonlyArray<EventRecord>).length > 0,
      () => new InvalidResponse({ method: "state_getStorage", detail: `block ${at} has no events` })
    ),
    persistently,
    Effect.catchTag("InvalidResponse", ({ message }) => Effect.fail(unsupported(message)))
  )

/** Being in a block is not success: the extrinsic's last event tells. */
export const readReceipt = (
  place: Omit<Receipt, "events">
): Effect.Effect<Receipt, ExtrinsicFailed | PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    const at = place.blockHash
    const records = (yield* (yield* eventsByBlock)(at, recordsAt(at))) as ReadonlyArray<EventRecord>
    const runtime = yield* authorOf(at)
    const events = records
      .filter((record) => extrinsicIndexOf(record) === place.index)
      .map((record) => toEvent(runtime, record))
    const receipt = { ...place, events }
    const outcome = events.findLast(
      ({ name, pallet }) => pallet === "System" && /^Extrinsic(Success|Failed)$/.test(name)
    )
    if (outcome === undefined)
      return yield* unsupported(`It is in block ${at}, whose events do not say whether it succeeded`)
    if (outcome.name === "ExtrinsicSuccess") return receipt
    const [error] = Object.values(outcome.data as object)
    return yield* new ExtrinsicFailed({ ...explain(runtime, error), receipt })
  })
