// Follows each keyed extrinsic to a finalized block, and records what became of it, whether or not anyone waits.
import { isLasting, type Journal, type JournalError } from "@effect-web3/journal"
import type { Hex } from "@effect-web3/primitives"
import { Effect, Exit, Fiber, FiberSet, Schedule } from "effect"
import { ExtrinsicFailed, ExtrinsicUnsettled, NotIncluded } from "../../Errors.js"
import { Polkadot, shared } from "../client.js"
import type { Receipt } from "../extrinsicModel.js"
import { patiently } from "../follow.js"
import { reserve } from "../pool.js"
import { readReceipt } from "../receipt.js"
import { type Place, settle } from "../settling.js"
import { decodeEvents, type Entry, encodeEvents } from "./entry.js"
import * as Store from "./store.js"

export type Ending = Effect.Effect<Receipt, ExtrinsicFailed | NotIncluded | ExtrinsicUnsettled, Polkadot>

const writesToTry = 8

/** The chain's word stands without the Journal's: the next repeat of the key looks again. */
const write = (change: Effect.Effect<void, JournalError>): Effect.Effect<void, never, Polkadot> =>
  Effect.flatMap(Polkadot, ({ pollInterval }) =>
    Effect.retry(change, { schedule: Schedule.spaced(pollInterval), times: writesToTry, until: isLasting })
  ).pipe(Effect.catchAll(({ message }) => Effect.logWarning(`Cannot record what became of an extrinsic: ${message}`)))

const receiptAt = ({ detail: { pending } }: Entry, place: Place) =>
  Effect.mapError(patiently(readReceipt(place)), (error) => {
    const detail = `it is in block ${place.blockHash}, whose events cannot be read: ${error.message}`
    return error._tag === "ExtrinsicFailed" ? error : new ExtrinsicUnsettled({ pending, detail })
  })

/** The outcome of an entry that has a place. */
export const recorded = (entry: Entry): Ending => {
  const { pending, events, failure } = entry.detail
  const place = { hash: pending.hash, ...entry.detail.place! }
  if (events === undefined) return receiptAt(entry, place)
  const receipt = { ...place, events: decodeEvents(events) }
  return failure ? Effect.fail(new ExtrinsicFailed({ ...failure, receipt })) : Effect.succeed(receipt)
}

const follow = (store: Store.Store, entry: Entry): Ending =>
  Effect.gen(function* () {
    const { pending, isRefused } = entry.detail
    const release = isRefused ? Effect.void : yield* reserve(pending)
    const found = yield* settle(pending, "finalized", "Expired")
    if (found instanceof NotIncluded) {
      yield* write(found.reason === "Expired" ? Store.forget(store, entry) : Store.setRefused(store, entry, true))
      return yield* Effect.zipRight(release, found)
    }
    const { hash: _, ...place } = found
    const record = (receipt?: Receipt, failure?: Entry["detail"]["failure"]) =>
      write(Store.record(store, entry, { place, events: receipt && encodeEvents(receipt.events), failure }))
    return yield* Effect.tapBoth(receiptAt(entry, found), {
      onSuccess: (receipt) => record(receipt),
      onFailure: (failed) =>
        failed._tag === "ExtrinsicFailed"
          ? record(failed.receipt, { pallet: failed.pallet, error: failed.error, docs: failed.docs })
          : record()
    })
  }).pipe(
    Effect.scoped,
    Effect.mapError((error) =>
      error._tag === "ExtrinsicFailed" || error._tag === "NotIncluded" || error._tag === "ExtrinsicUnsettled"
        ? error
        : new ExtrinsicUnsettled({ pending: entry.detail.pending, detail: error.message })
    )
  )

type Watcher = Fiber.RuntimeFiber<Receipt, Effect.Effect.Error<Ending>>

const watchers = shared(
  Effect.map(FiberSet.makeRuntime<Polkadot>(), (fork) => ({
    fork,
    byJournal: new WeakMap<Journal.Journal, Map<Hex, Watcher>>()
  }))
)

/** Starts to follow an open entry, unless that is under way, and gives the wait for its end. */
export const watch = (store: Store.Store, entry: Entry): Effect.Effect<Ending, never, Polkadot> =>
  Effect.map(watchers, ({ byJournal, fork }) => {
    const { pending } = entry.detail
    const running = byJournal.get(store.journal) ?? byJournal.set(store.journal, new Map()).get(store.journal)!
    if (!running.has(pending.hash)) {
      const started = fork(Effect.interruptible(follow(store, entry)), { immediate: false })
      running.set(pending.hash, started)
      started.addObserver(() => running.delete(pending.hash))
    }
    return Effect.flatMap(
      Fiber.await(running.get(pending.hash)!),
      (exit): Ending =>
        Exit.isInterrupted(exit)
          ? Effect.fail(new ExtrinsicUnsettled({ pending, detail: "the connection is closed" }))
          : exit
    )
  })
