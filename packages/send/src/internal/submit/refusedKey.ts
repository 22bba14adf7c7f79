// A refusal does not prove that the bytes are nowhere. So a refused key's next try takes the same nonce, or first sees
// what has spent it.
import { ask, type Entry, KeyConflict, laneOf } from "@effect-web3/journal"
import { Eth, NodeError, Provider } from "@effect-web3/provider"
import { Effect } from "effect"
import { Rejected, Unsettled } from "../../Errors.js"
import { observe } from "../confirmation/observer.js"
import { findingOf, tooLittleHistory } from "../confirmation/reconcile.js"
import { isAnothersIn, subjectOf } from "../confirmation/subject.js"
import { senderDifferences } from "../content.js"
import { isSigned, pendingOf } from "../entry.js"
import * as Changes from "../journal/changes.js"
import { laneFor } from "../lane/lanes.js"
import { canTake } from "../lane/nonces.js"
import { closed } from "../runtime.js"
import type { Placed, Starting } from "./launch.js"

/** What the key does next. `Wait` names the send that has the nonce for now, and after `Changed` its entry is read again. */
export type Next = Changes.Wanted | { readonly _tag: "Wait"; readonly holder: Entry } | { readonly _tag: "Changed" }

const changed: Next = { _tag: "Changed" }

/** In poll intervals. */
const recountAfter = 8

/** What a caller whose `timeout` has passed is told. This attempt has signed nothing. */
export const stillRefused = ({ nonce }: Entry): Rejected => {
  const message = `An earlier try of this key was refused, and it is not known yet what became of its nonce, ${nonce}`
  return new Rejected({ kind: "Unknown", cause: new NodeError({ kind: "Unknown", method: "send", message }) })
}

/** Waits until the transaction with the nonce is deep enough, and writes down what that means for the key. */
const learnFate = <Reason>({ order, services: { journal } }: Placed<Reason>, refused: Entry): Starting<Next, Reason> =>
  Effect.gen(function* () {
    const { monitor, runtime, from } = yield* laneFor(refused.from)
    const subject = subjectOf(refused, {
      mayBePooled: true,
      mayHaveTwin: true,
      isAnothers: (...mined) => ask(journal, () => isAnothersIn(journal, refused, ...mined))
    })
    const depth = { confirmations: order.params.confirmations ?? 0, hasMargin: true }
    // The count may have come from a block that is gone, and then nothing will spend the nonce.
    const unspent = Effect.repeat(
      Effect.delay(Eth.getTransactionCount(from, "latest"), recountAfter * runtime.pollMillis),
      { until: (count) => count <= refused.nonce }
    )
    const seen = observe(monitor, yield* Provider.Provider, subject, depth)
    const inclusion = yield* Effect.raceFirst(seen, Effect.as(unspent, "Unspent" as const))
    if (inclusion === "Unspent") return changed
    if (runtime.isClosed()) return yield* closed()
    if (inclusion === undefined) {
      const versions = refused.earlier!.slice(-1).map(({ version }) => version)
      return yield* new Unsettled({ pending: pendingOf({ ...refused, versions }), cause: tooLittleHistory() })
    }
    const finding = findingOf(inclusion, runtime.wallTime())
    const change =
      finding._tag === "Revived"
        ? Changes.record(refused, finding)
        : finding._tag === "Settled" && inclusion._tag === "Mined"
          ? Changes.record(refused, { _tag: "Revived", outcome: finding.outcome, content: refused.content })
          : Changes.forget(refused)
    yield* ask(journal, () => journal.modify(laneOf(refused), refused.id, change))
    return changed
  })

export const afterRefusal = <Reason>(placed: Placed<Reason>, refused: Entry): Starting<Next, Reason> =>
  Effect.gen(function* () {
    const { order, lane, services } = placed
    const { journal } = services
    const { nonce, id } = refused
    const name = laneOf(refused)
    const modify = (change: Changes.Change) => ask(journal, () => journal.modify(name, id, change))
    const isOtherNonce = order.params.nonce === undefined ? refused.isPinned : order.params.nonce !== nonce
    const fields = [...senderDifferences(refused, { ...order, from: lane.from }), ...(isOtherNonce ? ["nonce"] : [])]
    if (fields.length > 0 && !refused.earlier!.some(({ isMinable }) => isMinable)) {
      return yield* Effect.as(modify(Changes.forget(refused)), changed)
    }
    const conflict = new KeyConflict({ key: order.key!, fields, wasRefused: true })
    if (fields.includes("chainId")) return yield* conflict

    const count = yield* Eth.getTransactionCount(refused.from, "latest")
    // From here on no new send takes a spent nonce, so the holder that is read next is the last.
    const wasFree = canTake((yield* modify(Changes.raise(count))).nonces, nonce)
    const others = wasFree ? [] : yield* ask(journal, () => journal.unsettled(name))
    const here = fields.length === 0 ? lane.open.map(({ state }) => state.entry) : []
    const holder = [...here, ...others].find((other) => other.nonce === nonce && other.id !== id)
    if (holder !== undefined) {
      if (fields.length > 0) return yield* conflict
      if (isSigned(holder) && lane.sendOf(holder) === undefined)
        lane.adopt({ ...services, onSigned: undefined }, holder)
      return { _tag: "Wait", holder }
    }
    if (count > nonce) return yield* learnFate(placed, refused)
    return fields.length > 0 ? yield* conflict : { _tag: "Again", refused, wasFree }
  })
