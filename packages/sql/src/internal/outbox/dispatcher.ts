// Takes items from the queue, gives each to an account, and writes down what came of it.

import { Account } from "@effect-web3/account"
import type { Provider } from "@effect-web3/provider"
import { type Journal, type JournalError, JournalFormat, KeyConflict, Send } from "@effect-web3/send"
import type { Params } from "@effect-web3/transaction"
import { Effect, Either, Exit, FiberSet, Random } from "effect"
import * as Claims from "./claims.js"
import { decoded } from "./codec.js"
import { clear, type Delivering, end, follow, type Job, pay } from "./delivery.js"
import { item as itemCodec } from "./item.js"
import { isClear, isOut } from "./journalEntry.js"
import { type Payer, type Survey, survey } from "./payers.js"
import { sequence } from "./sequence.js"
import { final } from "./status.js"
import { now, type Store, type Stored } from "./store.js"
import { anyAccount, begun } from "./tables.js"
import { failureOf, notMined, type Verdict, wait } from "./verdict.js"

type Work<A, E = never> = Effect.Effect<A, E, Provider.Provider | Journal.Journal>

export interface Setup {
  readonly store: Store
  readonly payers: ReadonlyArray<Payer>
  readonly params: Params
  readonly leaseMillis: number
  /** The Provider's. */
  readonly pollMillis: number
  readonly fibers: FiberSet.FiberSet<void, never>
}

/** Most of them only wait for their confirmations. */
const mostInHand = 4096
const begunAtOnce = 128
/** A node that lags may make one try look hopeless. */
const strikesToFail = 3
/** In poll intervals. */
const longestDelay = 32
/** Another worker may have the account that this one lacks, and must get its turn soon. */
const delayForOthers = 2

export class Dispatcher {
  readonly #setup: Setup
  readonly #inHand = new Set<Claims.Claim>()
  readonly #wake = Effect.unsafeMakeLatch()
  /** Claimed, and waiting for room in a pool. */
  readonly #busy: Array<Claims.Claim> = []
  readonly #warned = new Map<string, number>()

  constructor(setup: Setup) {
    this.#setup = setup
  }

  /** Makes its claims run out this long from now. */
  renew(leaseMillis: number): Stored<void> {
    return Effect.suspend(() => Claims.renew(this.#setup.store, [...this.#inHand], leaseMillis))
  }

  /** Starts what can be started, and waits until there may be more. */
  readonly round: Work<void, JournalError> = Effect.gen(this, function* () {
    const { store, payers, params, pollMillis } = this.#setup
    this.#wake.unsafeClose()
    const hasMore = yield* sequence(store)
    const due = yield* Claims.dueRoutes(store, [begun, anyAccount, ...payers.map(({ account }) => account.address)])
    let started = 0
    if (due.size > 0 || this.#busy.length > 0) {
      const standing = yield* survey(store, payers, params)
      for (const payer of standing.stuck) yield* this.#recover(payer)
      started += yield* this.#startAll(standing, this.#busy.splice(0))
      // The items that only one account may pay have the first call on its room.
      for (const route of [...due].sort((a, b) => Number(a === anyAccount) - Number(b === anyAccount))) {
        started += yield* this.#startAll(standing, yield* this.#claim(standing, route))
      }
    }
    if (hasMore) return
    const isFull = this.#busy.length > 0 && started === 0
    // Workers that kept in step would leave every item to the same one, which may lack its account.
    const jitter = yield* Random.nextRange(0.75, 1.25)
    const pause = Math.ceil(jitter * (isFull ? pollMillis : Math.min(pollMillis, store.pollMillis)))
    // Sends end by the block, so a short rest gathers them into one round.
    yield* Effect.raceFirst(Effect.sleep(pause), Effect.zipRight(this.#wake.await, Effect.sleep(pause / 8)))
  })

  #claim(standing: Survey, route: string): Stored<ReadonlyArray<Claims.Claim>> {
    const { store, leaseMillis, payers } = this.#setup
    const address = payers.find(({ account }) => account.address === route)?.account.address
    const room = route === begun ? begunAtOnce : standing.room(address) - (address ? 0 : this.#busy.length)
    const limit = Math.min(room, mostInHand - this.#inHand.size)
    if (limit <= 0) return Effect.succeed([])
    return Effect.tap(Claims.claim(store, route, limit, leaseMillis), (claims) =>
      Effect.sync(() => {
        for (const claim of claims) this.#inHand.add(claim)
      })
    )
  }

  /** Its pool may be full of the sends of a process that has died. */
  #recover({ account }: Payer): Work<void> {
    return this.#seldom(
      account.address,
      Effect.logWarning(`The sends of ${account.address} are not being mined, so it gets no more items`).pipe(
        Effect.zipRight(Effect.provideService(Send.recover, Account.Account, account)),
        Effect.ignore
      )
    )
  }

  /** Runs at most once in the longest delay for each subject, since one cause may hold up thousands of items. */
  #seldom(subject: string, effect: Work<void>): Work<void> {
    return Effect.flatMap(now, (time) => {
      const last = this.#warned.get(subject) ?? -Infinity
      if (Math.abs(time - last) < longestDelay * this.#setup.pollMillis) return Effect.void
      this.#warned.set(subject, time)
      return effect
    })
  }

  #startAll(standing: Survey, claims: ReadonlyArray<Claims.Claim>): Work<number> {
    return Effect.gen(this, function* () {
      let started = 0
      for (const claim of claims) {
        const route = Either.getOrUndefined(itemCodec.decode(claim.request))?.from ?? anyAccount
        const work = yield* Effect.catchAll(this.#plan(standing, claim), (error) => Effect.succeed(Effect.fail(error)))
        if (work === undefined) this.#busy.push(claim)
        else {
          started++
          yield* FiberSet.run(this.#setup.fibers, this.#carryOut(claim, route, work))
        }
      }
      return started
    })
  }

  /** What is to be done for an item. `undefined` when it has to wait for room. */
  #plan(standing: Survey, claim: Claims.Claim): Delivering<Delivering | undefined> {
    return Effect.gen(this, function* () {
      const { store, payers, pollMillis } = this.#setup
      const item = yield* Exit.fromEither(itemCodec.decode(claim.request))
      const entry = yield* decoded(JournalFormat.entry, claim.entry)
      const ending = yield* decoded(final, claim.ending)
      if (entry !== undefined && JournalFormat.isForeign(entry)) {
        const conflict = failureOf(new KeyConflict({ key: claim.key, fields: ["kind"] }))
        return Effect.succeed<Verdict>({ _tag: "Finish", outcome: ending ?? { ...conflict, fee: 0n } })
      }
      const job: Job = { store, claim, item, entry, ending, pollMillis }
      const own = payers.find(({ account }) => account.address === entry?.from)
      if (ending !== undefined) return end(job, ending, payers)
      if (isOut(entry)) return follow(job, entry, own)

      // Until `once` has forgotten an earlier try, only its account can make the next.
      const earlier = isClear(entry) || entry?.outcome === undefined ? undefined : entry
      if (earlier !== undefined && (own === undefined || (item.from ?? earlier.from) !== earlier.from)) {
        return clear(job, own ?? payers[0]!, own !== undefined)
      }
      const choice = yield* standing.choose(item, earlier?.from ?? item.from)
      if (choice._tag === "Busy") return undefined
      if (choice._tag === "Chosen") {
        choice.payer.starting.add(choice.cost)
        return pay(job, choice.payer, choice.cost)
      }
      const waiting = wait(choice.reason, choice.message)
      if (earlier === undefined || item.from !== undefined || payers.length === 1) return Effect.succeed(waiting)
      const leaving = clear(job, own!, choice.reason === "InsufficientFunds" && (yield* standing.hasGas(earlier.from)))
      return Effect.map(leaving, (verdict) => (verdict._tag === "Postpone" && verdict.waiting ? waiting : verdict))
    })
  }

  #carryOut(claim: Claims.Claim, route: string, work: Delivering): Work<void> {
    return work.pipe(
      Effect.catchAll((error) => Effect.succeed(notMined(error))),
      Effect.catchAllDefect((defect) => Effect.succeed(wait("Defect", String(defect)))),
      Effect.flatMap((verdict) => this.#record(claim, route, verdict)),
      // Its lease runs out, and the next claim finds the same in the Journal.
      Effect.catchAll(({ message }) =>
        this.#seldom("record", Effect.logWarning(`Cannot record an item yet: ${message}`))
      ),
      Effect.zipLeft(Effect.sync(() => this.#inHand.delete(claim))),
      Effect.annotateLogs({ key: claim.key }),
      Effect.withSpan("web3.outbox.item", {
        root: true,
        attributes: { key: claim.key, chainId: this.#setup.store.chainId },
        captureStackTrace: false
      })
    )
  }

  #record(claim: Claims.Claim, route: string, verdict: Verdict): Work<void, JournalError> {
    const { store, pollMillis } = this.#setup
    if (verdict._tag === "Finish") {
      const { outcome, spent } = verdict
      return Claims.finish(store, claim, outcome, spent).pipe(
        Effect.zipRight(this.#wake.open),
        Effect.zipRight(
          outcome._tag === "Failed" ? Effect.logWarning(`An item has failed: ${outcome.message}`) : Effect.void
        )
      )
    }
    const { waiting, failure } = verdict
    const ending = failure && claim.strikes + 1 >= strikesToFail ? { ...failure, fee: 0n } : undefined
    const longest = waiting?.reason === "NoAccount" ? delayForOthers : longestDelay
    const polls = waiting === undefined || ending ? 1 : Math.min(2 ** (failure ? claim.strikes : claim.tries), longest)
    const millis = Math.min(polls * pollMillis, Claims.longestMillis)
    return Effect.zipRight(
      Claims.postpone(store, claim, { millis, route, waiting, isStrike: failure !== undefined, ending }),
      waiting === undefined || failure !== undefined
        ? Effect.void
        : this.#seldom(waiting.reason, Effect.logWarning(`An item waits (${waiting.reason}): ${waiting.message}`))
    )
  }
}
