import { InvalidResponse } from "@effect-web3/jsonrpc"
import type { Hex } from "@effect-web3/primitives"
import { Effect, Option } from "effect"
import type { PolkadotError } from "../../Errors.js"
import * as State from "../../State.js"
import { getBlock, type Head, required } from "../blocks.js"
import type { Polkadot } from "../client.js"
import { type EventRecord, extrinsicIndexOf, toEvent } from "../eventRecord.js"
import type { Event } from "../extrinsicModel.js"
import { hashOf } from "../hashing.js"
import type { Model } from "../model.js"
import { runtimeAt } from "../runtime.js"
import { storageItem } from "../storageItem.js"
import type { EventsQuery } from "./query.js"
import { requireNames, selects } from "./selection.js"

/** An event of a finalized block. `blockNumber` and `eventIndex` together tell it from every other. */
export interface FinalizedEvent extends Event {
  readonly blockHash: Hex
  readonly blockNumber: number
  /** Its place among all the events of the block. */
  readonly eventIndex: number
  /** The extrinsic that caused it. Null for what the runtime did by itself, as when it takes in an XCM message. */
  readonly extrinsicHash: Hex | null
  /** That extrinsic's place in the block. */
  readonly extrinsicIndex: number | null
}

const extrinsicsOf = ({ hash, number, parentHash }: Head) =>
  Effect.filterOrFail(
    required("chain_getBlock", number, getBlock(hash)),
    ({ block }) => block.header.parentHash === parentHash,
    () => new InvalidResponse({ method: "chain_getBlock", detail: `this is not block ${number}` })
  ).pipe(Effect.map(({ block }) => block.extrinsics))

/**
 * A node without a block's state may answer null, which is also how "no events" is stored. So the same answer must
 * hold the block's number, and a block with extrinsics must have events.
 */
const recordsOf = (runtime: Model, block: Head) =>
  Effect.gen(function* () {
    const [events, number] = [
      yield* storageItem(runtime, "System", "Events"),
      yield* storageItem(runtime, "System", "Number")
    ]
    const [eventsKey, numberKey] = [yield* events.key([], "entry"), yield* number.key([], "entry")]
    const answer = yield* State.queryStorageAt([eventsKey, numberKey], block.hash)
    const stored = new Map(answer.flatMap(({ changes }) => changes))
    const lacks = (what: string) =>
      new InvalidResponse({ method: "state_queryStorageAt", detail: `it lacks the ${what} of block ${block.number}` })
    if (Number(yield* number.valueOf(stored.get(numberKey) ?? Option.none())) !== block.number)
      return yield* lacks("state")
    const records = (yield* events.valueOf(stored.get(eventsKey) ?? Option.none())) as ReadonlyArray<EventRecord>
    if (records.length === 0 && (yield* extrinsicsOf(block)).length > 0) return yield* lacks("events")
    return records
  })

const endsExtrinsic = ({ event }: EventRecord): boolean =>
  event._tag === "System" && /^Extrinsic(Success|Failed)$/.test(event.value._tag)

/** The events of one block that a query selects. */
export const eventsOf = (
  query: EventsQuery,
  block: Head,
  newest: Head
): Effect.Effect<ReadonlyArray<FinalizedEvent>, PolkadotError, Polkadot> =>
  Effect.gen(function* () {
    // No runtime executed the genesis block.
    if (block.number === 0) return []
    const runtime = yield* runtimeAt(block.parentHash)
    yield* requireNames(query, runtime, newest)
    const isSelected = selects(query)
    const records = yield* recordsOf(runtime, block)
    const selected = [...records.entries()].filter(([, record]) => isSelected(record))
    // What a runtime does after the inherents bears the index of the next extrinsic, even if there is none.
    const ended = new Set(records.filter(endsExtrinsic).map(extrinsicIndexOf))
    const causeOf = (record: EventRecord): number | null =>
      ended.has(extrinsicIndexOf(record)) ? extrinsicIndexOf(record) : null
    const causes = new Set(selected.flatMap(([, record]) => causeOf(record) ?? []))
    const extrinsics = causes.size === 0 ? [] : yield* extrinsicsOf(block)
    const hashes = new Map<number | null, Hex>()
    for (const index of causes) {
      const extrinsic = extrinsics[index]
      if (extrinsic === undefined) {
        return yield* new InvalidResponse({
          method: "chain_getBlock",
          detail: `block ${block.number} lacks extrinsic ${index}`
        })
      }
      hashes.set(index, hashOf(extrinsic))
    }
    return selected.map(([eventIndex, record]) => {
      const extrinsicIndex = causeOf(record)
      return {
        ...toEvent(runtime, record),
        blockHash: block.hash,
        blockNumber: block.number,
        eventIndex,
        extrinsicHash: hashes.get(extrinsicIndex) ?? null,
        extrinsicIndex
      }
    })
  })
