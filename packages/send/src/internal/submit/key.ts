// From a keyed order to the send that its key stands for: the one in the Journal, or a new one.
import { ask, type Entry, isMined, KeyConflict, laneOf, orConflict } from "@effect-web3/journal"
import { Duration, Effect, Either, Option } from "effect"
import { finalHeight } from "../blocks.js"
import { observe } from "../confirmation/observer.js"
import { isAnothersIn, subjectOf } from "../confirmation/subject.js"
import { differences, senderDifferences } from "../content.js"
import { isRefusedButMinable, isSigned, staysCancelled, versionsFor } from "../entry.js"
import * as Changes from "../journal/changes.js"
import { laneFor } from "../lane/lanes.js"
import type { Send } from "../lane/send.js"
import { atMost } from "../timeout.js"
import { signingLimitMillis } from "../transaction/driver.js"
import { launch, type Placed, type Starting } from "./launch.js"
import type { SendError } from "./order.js"
import { afterRefusal, stillRefused } from "./refusedKey.js"
import { underCostCap } from "./terms.js"

/** How long a node gets to show again what the Journal says, in poll intervals. */
const pollsToConfirm = 64
/** A short `timeout` is for the wait after a broadcast, and must not cut off every look at a refused key. */
const leastWaitMillis = 10_000

const change = <Reason>({ lane, services: { journal } }: Placed<Reason>, entry: Entry, how: Changes.Change) =>
  lane.runtime.run(ask(journal, () => journal.modify(laneOf(entry), entry.id, how)))

/** Whether another transaction has this entry's nonce for good. The Journal's word is not enough to pay again on. */
const isReplacedForGood = <Reason>({ order, services }: Placed<Reason>, entry: Entry): Starting<boolean, Reason> =>
  Effect.gen(function* () {
    const { outcome } = entry
    if (outcome === undefined || isMined(entry) || staysCancelled(entry) || entry.chainId !== order.chainId)
      return false
    const final = yield* finalHeight
    if (outcome.blockNumber > final) return false
    const lane = yield* laneFor(entry.from)
    // Another account's signer must not be lent to it, so it is only watched.
    const subject = subjectOf(entry, {
      mayBePooled: true,
      mayHaveTwin: true,
      isAnothers: (...mined) => ask(services.journal, (journal) => isAnothersIn(journal, entry, ...mined))
    })
    const seen = observe(lane.monitor, services.provider, subject, { confirmations: 0 })
    const inclusion = (yield* atMost(seen, pollsToConfirm * lane.runtime.pollMillis))?.value
    return inclusion?._tag === "Replaced" && inclusion.earlier === undefined && inclusion.blockNumber <= final
  })

/** An entry that another send has, and since when this caller has waited for it. */
interface Waiting {
  readonly attempt: string
  readonly since: number
}

/** Waits a while for an entry to be signed or settled. One that stays unsigned is taken to have lost its author. */
const waitFor = <Reason>(
  placed: Placed<Reason>,
  entry: Entry,
  since: number,
  restarts: number
): Starting<unknown, Reason> => {
  const { pollMillis, alarms, run } = placed.lane.runtime
  const waited = alarms.now() - since
  // Two processes with a slow signer would evict each other for ever, so one that was evicted waits twice as long.
  const limit = Math.min(2 * pollMillis * 2 ** restarts, signingLimitMillis)
  return waited >= limit && !isSigned(entry) && placed.lane.sendOf(entry) === undefined
    ? change(placed, entry, Changes.evict(entry))
    : run(Effect.sleep(Math.min(Math.max(waited, pollMillis / 64), pollMillis)))
}

/** `restarts` counts how often this order has had to give up a nonce. */
export const sendForKey: <Reason>(placed: Placed<Reason>, key: string, restarts: number) => Starting<Send, Reason> =
  Effect.fnUntraced(function* <Reason>(placed: Placed<Reason>, key: string, restarts: number) {
    const { order, lane, services, id } = placed
    const { chainId, content, params } = order
    const { alarms } = lane.runtime
    const deadline = alarms.now() + Duration.toMillis(params.timeout ?? Infinity)
    let waiting: Waiting | undefined
    const wait = (entry: Entry) => {
      if (waiting?.attempt !== entry.attempt) waiting = { attempt: entry.attempt, since: alarms.now() }
      return waitFor(placed, entry, waiting.since, restarts)
    }
    let failure: SendError<Reason> | undefined

    while (true) {
      const entry = yield* ask(services.journal, (journal) => journal.get(id, { chainId, content })).pipe(
        Effect.mapError(orConflict(key))
      )
      if (entry?.operation !== undefined && (isSigned(entry) || entry.outcome !== undefined)) {
        const wasRefused = isRefusedButMinable(entry)
        if (isSigned(entry) || wasRefused) return yield* new KeyConflict({ key, fields: ["kind"], wasRefused })
        yield* change(placed, entry, Changes.forget(entry))
        continue
      }
      if (entry === undefined || entry.outcome?.result === "Refused") {
        const next = entry && (yield* inTime(afterRefusal(placed, entry), entry, deadline - alarms.now()))
        if (next?._tag === "Changed") continue
        if (next?._tag === "Wait") {
          if (alarms.now() >= deadline) return yield* stillRefused(entry!)
          yield* wait(next.holder)
          continue
        }
        if (failure !== undefined) return yield* Effect.fail(failure)
        const launched = yield* Effect.either(launch(placed, next))
        // The estimate may have failed just because this very payment has been made meanwhile.
        failure = Option.getOrUndefined(Either.getLeft(launched))
        const send = Either.getOrUndefined(launched)
        if (send !== undefined) return send
        continue
      }
      if (yield* isReplacedForGood(placed, entry)) {
        yield* change(placed, entry, Changes.forget(entry))
        continue
      }
      const fields = [
        ...senderDifferences(entry, { chainId, from: lane.from }),
        ...(yield* differences(entry.content, content))
      ]
      if (fields.length === 0 && (isSigned(entry) || lane.sendOf(entry))) return yield* join(placed, entry)
      if (isSigned(entry)) return yield* new KeyConflict({ key, fields })
      // It is being signed, or its author died doing so. Until it is signed, the key stands for nothing.
      yield* wait(entry)
    }
  })

const inTime = <A, Reason>(step: Starting<A, Reason>, refused: Entry, millis: number): Starting<A, Reason> =>
  millis === Infinity
    ? step
    : Effect.flatMap(atMost(step, Math.max(millis, leastWaitMillis)), (done) =>
        done ? Effect.succeed(done.value) : Effect.fail(stillRefused(refused))
      )

const join = <Reason>({ lane, services, order }: Placed<Reason>, entry: Entry): Starting<Send, Reason> =>
  Effect.gen(function* () {
    const latest = entry.outcome === undefined ? versionsFor(entry, "send").at(-1) : undefined
    const params = latest === undefined ? order.params : yield* underCostCap(order.params, latest.gasLimit)
    const named = params.gasPrice ?? params.maxFeePerGas ?? 0n
    const isTooDear = params.costCap !== undefined && named > (params.feeCap ?? named)
    const send = lane.adopt(services, entry, isTooDear ? { bumpAfter: params.bumpAfter } : params)
    if (latest?.hash !== undefined && services.onSigned) yield* services.onSigned(latest.hash)
    return send
  })
