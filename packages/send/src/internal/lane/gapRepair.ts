// Notices what holds up a lane, asks the node and the Journal about it, and does what `gapPlan.ts` says.

import { randomUUID } from "node:crypto"
import { type Entry, type JournalError, laneOf, type Nonces } from "@effect-web3/journal"
import type { Address } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import { Fees } from "@effect-web3/transaction"
import { Cause, Effect, Option } from "effect"
import { nothing } from "../content.js"
import { noncesOf } from "../entry.js"
import * as Changes from "../journal/changes.js"
import type { Runtime } from "../runtime.js"
import * as telemetry from "../telemetry.js"
import { inJournal, type Services } from "../transaction/driver.js"
import { feeRange } from "../transaction/fees.js"
import type { Node } from "../transaction/node.js"
import { type Event, isFresh, isOpen } from "../transaction/state.js"
import { lastBlocked, planFor, remedyFor } from "./gapPlan.js"
import { isAbandoned } from "./nonces.js"
import type { Launch, Send } from "./send.js"

type Repair<A = void> = Effect.Effect<A, JournalError | ProviderError, Provider.Provider>

/** What repairs need of a lane. */
export interface Repairable {
  readonly runtime: Runtime
  readonly node: Node
  readonly from: Address
  readonly labels: telemetry.Labels
  readonly minedCount: number
  readonly open: ReadonlyArray<Send>
  /** Whether any send is about to take a nonce, or may yet give one back. */
  readonly isTakingNonces: boolean
  readonly post: (send: Send, event: Event) => void
  readonly adopt: (services: Services, entry: Entry) => Send
  readonly lookSoon: () => void
  readonly launch: (launch: Launch) => Repair<Send | undefined>
}

/** In poll intervals: how long a nonce may be unaccounted for before it is looked into. A node may just be lagging. */
const gapGrace = 8

const fillerPrefix = "fill:"

/** A neighbour's services, without its caller's interest. */
const borrow = ({ services: [{ provider, journal, signer }] }: Send): Services => ({ provider, journal, signer })

export class GapRepair {
  readonly #lane: Repairable
  readonly #examined = new WeakSet<Send>()
  #isRunning = false

  constructor(lane: Repairable) {
    this.#lane = lane
  }

  /** The count of used nonces is fresh. */
  check(): void {
    const { open, minedCount } = this.#lane
    const next = open.find(
      ({ state }) => state.entry.nonce === minedCount && state.exposure === "Out" && !isFresh(state)
    )
    if (next !== undefined && !this.#examined.has(next)) {
      this.#examined.add(next)
      this.#fork(next, Effect.ignore(this.#examine(next)))
    }
    const last = this.#blocked()
    if (this.#isRunning || last === undefined) return
    this.#isRunning = true
    this.#fork(last, this.#run())
  }

  /** This send has given up its nonce, which is a gap if later ones are out. */
  onWithdrawn(send: Send, { free }: Nonces): void {
    const { entry, withdrawal } = send.state
    // `check` tries again for a filler that was refused, at its slower pace.
    if (entry.id.startsWith(fillerPrefix)) return
    if (free.includes(entry.nonce)) this.#fork(send, Effect.ignore(this.#fillWhenQuiet(send)))
    // What holds the nonce in the pool may itself wait behind a gap, and then would turn away every later send.
    const reason = withdrawal?.reason
    if (reason?._tag === "Rejected" && reason.kind === "ReplacementUnderpriced" && !entry.isPinned) {
      this.#fork(send, this.#tryRepair(send, 0))
    }
  }

  #fork(neighbour: Send, effect: Effect.Effect<void, never, Provider.Provider>): void {
    const { runtime, from } = this.#lane
    runtime.fork(Effect.annotateLogs(effect, { from }), neighbour.services[0].provider)
  }

  #sleep(polls: number): Effect.Effect<void> {
    return Effect.sleep(polls * this.#lane.runtime.pollMillis)
  }

  #blocked(): Send | undefined {
    return lastBlocked(this.#lane.open, ({ state }) => state.entry, this.#lane.minedCount)
  }

  /** Looks once into the send whose turn it is. A pool that is short of room drops the later nonces in silence. */
  #examine(send: Send): Repair {
    return Effect.gen(this, function* () {
      const lane = this.#lane
      yield* this.#sleep(1)
      const { nonce, versions } = send.state.entry
      const hash = versions.at(-1)?.hash
      if (hash === undefined || !isOpen(send.state)) return
      if ((yield* Eth.getTransactionCount(lane.from, "pending")) !== nonce) return
      const held = yield* Eth.getTransactionByHash(hash)
      if (Option.isNone(held)) {
        const rest = lane.open.filter(({ state }) => state.entry.nonce >= nonce)
        for (const one of rest.sort((a, b) => a.state.entry.nonce - b.state.entry.nonce))
          lane.post(one, { _tag: "Dropped" })
      } else if (typeof held.value.blockNumber !== "bigint") lane.post(send, { _tag: "Stranded" })
    })
  }

  /** Spends a nonce on an empty send, with a neighbour's services. */
  #fill(neighbour: Send, wanted: Extract<Changes.Wanted, { nonce: number }>): Repair {
    return Effect.gen(this, function* () {
      const { node, from } = this.#lane
      const { chainId, bumpAfterMillis } = neighbour.state.entry
      const [{ block, market }, gasLimit] = yield* Effect.all([Effect.flatten(node.quote), node.forNothing(from)], {
        concurrency: 2
      })
      const fees = Fees.first({}, market)
      const filler = yield* this.#lane.launch({
        id: fillerPrefix + randomUUID(),
        chainId,
        services: borrow(neighbour),
        wanted,
        content: nothing(from),
        params: { bumpAfter: bumpAfterMillis },
        terms: { gasLimit, fees },
        feeCap: feeRange * Fees.ceiling(fees),
        since: block
      })
      if (filler === undefined) return
      telemetry.gapsFilled.unsafeUpdate(1, this.#lane.labels)
      yield* Effect.annotateLogs(Effect.logInfo("Filling a gap with an empty transfer"), { nonce: wanted.nonce })
    })
  }

  #fillWhenQuiet(withdrawn: Send): Repair {
    return Effect.gen(this, function* () {
      const { nonce } = withdrawn.state.entry
      // The next send takes the gap for free, and the later ones may be refused too.
      do yield* this.#sleep(1 / 20)
      while (this.#lane.isTakingNonces)
      if (!this.#lane.open.some(({ state }) => state.entry.nonce === nonce))
        yield* this.#fill(withdrawn, { _tag: "Gap", nonce })
    })
  }

  #repair(last: Send, stalledMillis: number): Repair {
    return Effect.gen(this, function* () {
      const lane = this.#lane
      const { nonce: end } = last.state.entry
      const name = laneOf(last.state.entry)
      let pendingCount = 0
      for (let answers = 0; answers < 3 && pendingCount < end; answers++) {
        if (answers > 0) yield* this.#sleep(1)
        pendingCount = Math.max(pendingCount, yield* Eth.getTransactionCount(lane.from, "pending"))
      }
      const unsettled = yield* inJournal(last.services, (journal) => journal.unsettled(name))
      const moving = (): ReadonlySet<number> =>
        new Set([
          ...lane.open.flatMap(({ state }) => noncesOf(state.entry)),
          ...lane.runtime.delegations.noncesOf(lane.from)
        ])
      const { minedCount } = lane
      const wallTime = lane.runtime.wallTime()
      const plan = planFor({ end, minedCount, pendingCount, stalledMillis, wallTime, moving: moving(), unsettled })

      for (const entry of plan.adopt) lane.adopt(borrow(last), entry)
      const kept = new Set<number>()
      for (const entry of plan.evict) {
        const slot = yield* inJournal(last.services, (journal) => journal.modify(name, entry.id, Changes.evict(entry)))
        if (slot.entry?.attempt === entry.attempt) kept.add(entry.nonce)
      }
      if (plan.unowned.length === 0) return
      const { nonces } = yield* inJournal(last.services, (journal) =>
        journal.modify(name, last.state.entry.id, (slot) => slot)
      )
      for (const nonce of plan.unowned) {
        const settled = yield* inJournal(last.services, (journal) => journal.minedAt(name, nonce))
        const held = settled?.outcome && (yield* Eth.getTransactionByHash(settled.outcome.hash))
        if (kept.has(nonce) || moving().has(nonce) || nonce < lane.minedCount) continue
        const remedy = remedyFor({
          isCounted: nonce < pendingCount,
          isNext: nonce === minedCount,
          isAbandoned: isAbandoned(nonces, nonce),
          settled,
          isSettledPooled: held !== undefined && Option.exists(held, ({ blockNumber }) => blockNumber === null)
        })
        if (remedy === "Adopt") lane.adopt(borrow(last), settled!)
        if (remedy === "Fill") yield* this.#fill(last, { _tag: "Exactly", nonce })
      }
    })
  }

  #tryRepair(last: Send, stalledMillis: number): Effect.Effect<void, never, Provider.Provider> {
    const { runtime, from } = this.#lane
    return Effect.catchAllCause(
      Effect.flatten(runtime.share(`repair:${from}`, Effect.annotateLogs(this.#repair(last, stalledMillis), { from }))),
      (cause) => Effect.logWarning(`Cannot repair a gap yet: ${Cause.squash(cause)}`)
    )
  }

  #run(): Effect.Effect<void, never, Provider.Provider> {
    return Effect.gen(this, function* () {
      const lane = this.#lane
      for (let rounds = 0; this.#blocked() !== undefined; ) {
        const count = lane.minedCount
        yield* this.#sleep(gapGrace)
        const last = this.#blocked()
        // A lower count is a backend that lags, and no progress.
        rounds = lane.minedCount > count ? 0 : rounds + 1
        if (last === undefined || rounds === 0) continue
        if (rounds % 8 === 0) yield* Effect.logWarning(`Sends are stalled behind nonce ${count}, which is not ours`)
        yield* this.#tryRepair(last, rounds * gapGrace * lane.runtime.pollMillis)
        lane.lookSoon()
      }
      this.#isRunning = false
    })
  }
}
