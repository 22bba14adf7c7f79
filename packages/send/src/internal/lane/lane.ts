// All the sends of one address through one Provider. The lane alone changes their state: everything else posts events,
// which it takes one at a time, each to its end. It has no fiber of its own, so an idle one holds nothing.

import { randomUUID } from "node:crypto"
import type { Account } from "@effect-web3/account"
import { ask, type Entry, type Journal, type JournalError, laneOf, makeMemory, type Nonces } from "@effect-web3/journal"
import type { Address } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError } from "@effect-web3/provider"
import type { Confirmations, Params } from "@effect-web3/transaction"
import { Duration, Effect, type Exit } from "effect"
import { Timer } from "../alarms.js"
import type { Observation, Watch } from "../confirmation/look.js"
import { Monitor } from "../confirmation/monitor.js"
import { type Depth, deeper, type Inclusion } from "../confirmation/reconcile.js"
import { isAnothersIn, subjectOf } from "../confirmation/subject.js"
import { isSigned } from "../entry.js"
import * as Changes from "../journal/changes.js"
import type { Begun, Runtime } from "../runtime.js"
import * as telemetry from "../telemetry.js"
import { inJournal, type Job, perform, type Services, store, tell } from "../transaction/driver.js"
import type { Node } from "../transaction/node.js"
import {
  adopted,
  authored,
  type Command,
  type Event,
  isFresh,
  isOpen,
  isRecorded,
  type State
} from "../transaction/state.js"
import { transition } from "../transaction/transition.js"
import { Admission } from "./admission.js"
import { GapRepair } from "./gapRepair.js"
import { Gauges } from "./gauges.js"
import type { Launch, Send } from "./send.js"
import { Turns } from "./turns.js"

type LaneWork<A> = Effect.Effect<A, JournalError | ProviderError, Provider.Provider>

interface Owned extends Send {
  state: State
  services: Job["services"]
  readonly timer: Timer
  /** The most that any of its callers has asked for. */
  confirmations: Confirmations
  readonly listeners: Set<() => void>
}

const defaultBumpAfter = "48 seconds"
/** Of the sends that have no Journal, a reorg may open the last few again. */
const rememberedSends = 256
/** The chain's word stands without the Journal's, but callers expect `Send.status` to agree with it. */
const recordingLimitMillis = 2000

const draftOf = (from: Address, { id, chainId, content, params, since, feeCap }: Launch): Changes.Draft => ({
  id,
  attempt: randomUUID(),
  chainId,
  from,
  isPinned: params.nonce !== undefined,
  isShared: false,
  content,
  accessList: params.accessList,
  bumpAfterMillis: Math.min(Duration.toMillis(params.bumpAfter ?? defaultBumpAfter), Number.MAX_SAFE_INTEGER),
  feeCap,
  since: { number: since.number, hash: since.hash },
  versions: []
})

export class Lane {
  readonly runtime: Runtime
  readonly node: Node
  readonly from: Address
  readonly monitor: Monitor
  readonly admission: Admission
  /** For the sends that have no Journal in their context. */
  readonly ownJournal: Journal.Journal = makeMemory(rememberedSends)

  readonly #gaps: GapRepair = new GapRepair(this)
  readonly #turns: Turns<Launch, Send | undefined, JournalError>
  readonly #noneHasPriority = Effect.unsafeMakeLatch(true)
  #priorityHolders = 0
  readonly #resumed = new WeakSet<Journal.Journal>([this.ownJournal])
  readonly #events: Array<readonly [Owned, Event]> = []
  #isHandling = false
  /** By attempt: the sends that hold a nonce and are in no block, and those whose outcome is still being written. */
  readonly #sends = new Map<string, Owned>()
  readonly #open = new Set<Owned>()
  readonly #openByNonce = new Map<number, Owned>()
  /** Those whose callers wait for a change of state, for the lane to wake when it closes. */
  readonly #listeners = new Set<() => void>()

  #minedCount = 0
  #pendingCount = 0
  /** How many open sends had a used nonce at the last look. They are in no pool. */
  #spent = 0
  #isCountInDoubt = false
  #isCounting = false
  /** How many of this address's transactions the pool had room for, when it last said that it was full. */
  #poolSize: number | undefined
  // Sends with another Journal, or with none, know nothing of each other's nonces.
  #current = { journal: this.ownJournal, next: 0 }
  #takenElsewhere = 0
  #ownSigner: Account.Signer | undefined
  #orders = 0
  readonly #isLabelled: boolean
  #labels: telemetry.Labels | undefined
  #gauges: Gauges | undefined

  /** `isLabelled` says whether its metrics name its address. */
  constructor(runtime: Runtime, node: Node, from: Address, isLabelled: boolean) {
    this.#isLabelled = isLabelled
    this.runtime = runtime
    this.node = node
    this.from = from
    this.#turns = new Turns(runtime, (launches) => this.#reserveAll(launches))
    this.monitor = new Monitor(runtime, from, (count) => this.#onLook(count))
    this.admission = new Admission(
      (limit, admitted) =>
        runtime.isClosed() || this.#open.size - this.#spent + admitted < Math.min(limit, this.#poolSize ?? limit),
      (waiting) => this.#gauges?.showQueue(waiting)
    )
  }

  /** How many of the address's nonces were used at the last look. */
  get minedCount(): number {
    return this.#minedCount
  }

  /** The sends that hold a nonce and are in no block. */
  get open(): ReadonlyArray<Send> {
    return [...this.#open]
  }

  get isTakingNonces(): boolean {
    return this.admission.admitted > 0 || this.open.some(({ state }) => isFresh(state))
  }

  /** Whether any order is on its way out, or any send is open or not yet recorded. */
  get isBusy(): boolean {
    return this.#orders > 0 || this.#sends.size > 0
  }

  get labels(): telemetry.Labels {
    return this.#labels ?? telemetry.labelsOf("unknown", "other")
  }

  /** Names the chain in its metrics. A Provider has only one. */
  label(chainId: number): void {
    if (this.#labels !== undefined) return
    this.#labels = telemetry.labelsOf(chainId, this.#isLabelled ? this.from : "other")
    if (this.#isLabelled) this.#gauges = new Gauges(this.runtime, this.from, this.#labels, () => this.open)
  }

  /** Counts an order as on its way out while the effect runs. */
  placing<A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> {
    return Effect.acquireUseRelease(
      Effect.sync(() => this.#orders++),
      () => effect,
      () => Effect.sync(() => this.#orders--)
    )
  }

  /** Who signed the last send that has no Journal. */
  get ownSigner(): Account.Signer | undefined {
    return this.#ownSigner
  }

  sendOf({ attempt }: Entry): Send | undefined {
    return this.#sends.get(attempt)
  }

  lookSoon(): void {
    this.monitor.lookSoon()
  }

  post(send: Send, event: Event): void {
    this.#events.push([send as Owned, event])
    if (this.#isHandling) return
    this.#isHandling = true
    try {
      // The array grows while it is read.
      for (const [send, event] of this.#events) this.#handle(send, event)
    } finally {
      this.#events.length = 0
      this.#isHandling = false
    }
  }

  /** Waits for a state, at most this long. It also ends when the send is withdrawn or the lane closes. */
  until(send: Send, test: (state: State) => boolean, limitMillis?: number): Effect.Effect<State> {
    const { listeners } = send as Owned
    const { alarms, isClosed } = this.runtime
    const isDone = (): boolean => test(send.state) || send.state.isWithdrawn || isClosed()
    const waiting = Effect.async<State>((resume) => {
      const stop = (): void => {
        listeners.delete(check)
        this.#listeners.delete(check)
        callOff?.()
      }
      const finish = (): void => {
        stop()
        resume(Effect.succeed(send.state))
      }
      const check = (): void => void (isDone() && finish())
      const callOff = limitMillis === undefined ? undefined : alarms.set(alarms.now() + limitMillis, finish)
      listeners.add(check)
      this.#listeners.add(check)
      check()
      return Effect.sync(stop)
    })
    return Effect.suspend(() => (isDone() ? Effect.succeed(send.state) : waiting))
  }

  /** The send's inclusion when it is deep enough and recorded. `undefined` when the lane closes first. */
  settled(send: Send, depth: Depth): Effect.Effect<Inclusion | undefined> {
    return Effect.tap(this.monitor.wait(send.watch, depth), () => this.until(send, isRecorded, recordingLimitMillis))
  }

  /** Takes a nonce and sets the send going. `undefined` when its id is in use, or the nonce that it wants is. */
  launch(launch: Launch): LaneWork<Send | undefined> {
    // Sends that can take any nonce may take them in any order, so their Journal can store them in one commit.
    return launch.wanted._tag === "Lowest"
      ? this.#noneHasPriority.whenOpen(this.#turns.together(launch.services.journal, launch))
      : this.#turns.together(launch, launch)
  }

  /** While the effect runs, the sends that can take any nonce take none. */
  withPriority<A, E, R>(effect: Effect.Effect<A, E, R>): Effect.Effect<A, E, R> {
    return Effect.acquireUseRelease(
      Effect.suspend(() => (this.#priorityHolders++ === 0 ? this.#noneHasPriority.close : Effect.void)),
      () => effect,
      () => Effect.suspend(() => (--this.#priorityHolders === 0 ? this.#noneHasPriority.open : Effect.void))
    )
  }

  /** Moves an entry that has a version, or joins it if it is moving. `params` are those of a caller who repeats it. */
  adopt(services: Services, entry: Entry, params: Params = {}): Send {
    const { pollMillis, alarms, wallTime } = this.runtime
    const send =
      this.#sends.get(entry.attempt) ??
      this.#take(adopted(entry, pollMillis, alarms.now(), wallTime()), services, params)
    const [latest, ...former] = send.services
    const isSame = latest.journal === services.journal && latest.signer === services.signer
    send.services = [{ ...services, onSigned: services.onSigned ?? latest.onSigned }, ...(isSame ? former : [latest])]
    send.confirmations = deeper(send.confirmations, params.confirmations)
    this.post(send, { _tag: "Joined", params })
    return send
  }

  /** Resumes a Journal's open sends. */
  recover(services: Services, chainId: number): LaneWork<void> {
    return this.#turns.alone(this.#recover(services, chainId))
  }

  /** As `recover`, but only the first time that a Journal is seen. */
  resume(services: Services, chainId: number): LaneWork<void> {
    const unlessResumed = (work: () => LaneWork<void>): LaneWork<void> =>
      Effect.suspend(() => (this.#resumed.has(services.journal) ? Effect.void : work()))
    return unlessResumed(() => this.#turns.alone(unlessResumed(() => this.#recover(services, chainId))))
  }

  /** Asks the node for its count of nonces, unless the open sends make that needless. */
  count(): Begun<void, ProviderError> {
    return Effect.suspend(() => {
      if (this.#open.size > 0 && !this.#isCountInDoubt && !this.#isCounting) return Effect.succeed(Effect.void)
      this.#isCounting = true
      const read = Effect.suspend(() => {
        this.#isCountInDoubt = false
        return Eth.getTransactionCount(this.from, "pending")
      })
      const noted = Effect.onExit(read, (exit) =>
        Effect.sync(() => {
          this.#isCounting = false
          if (exit._tag === "Success") this.#pendingCount = exit.value
          else this.#isCountInDoubt = true
        })
      )
      return this.runtime.share(`count:${this.from}`, Effect.asVoid(noted))
    })
  }

  /** The Provider has closed, and nothing moves any more. */
  close(): void {
    for (const send of this.#open) this.#setOpen(send, false)
    for (const listener of [...this.#listeners]) listener()
    this.monitor.close()
    this.admission.admit()
  }

  /** The launches have one Journal. */
  #reserveAll(launches: ReadonlyArray<Launch>): Effect.Effect<Array<Exit.Exit<Send | undefined, JournalError>>> {
    const { journal } = launches[0]!.services
    if (journal !== this.#current.journal) {
      this.#takenElsewhere = Math.max(this.#takenElsewhere, this.#current.next)
      this.#current = { journal, next: 0 }
    }
    let next = 0
    const reserve = (launch: Launch): Effect.Effect<Send | undefined, JournalError> => {
      const { services, wanted, terms, params, delegated: own = [] } = launch
      if (journal === this.ownJournal) this.#ownSigner = services.signer
      const draft = draftOf(this.from, launch)
      const used = Math.max(this.#pendingCount, this.#minedCount, this.#takenElsewhere)
      const change = Changes.reserve(draft, wanted, used, { own, others: this.runtime.delegations.noncesOf(this.from) })
      return Effect.map(
        ask(journal, () => journal.modify(laneOf(draft), draft.id, change)),
        ({ entry, nonces }) => {
          // Answers come in any order.
          next = Math.max(next, nonces.next)
          this.#current.next = next
          if (entry?.attempt !== draft.attempt) return undefined
          const { pollMillis, alarms } = this.runtime
          return this.#take(authored(entry, terms, pollMillis, alarms.now()), services, params)
        }
      )
    }
    return Effect.forEach(launches, (launch) => Effect.exit(Effect.suspend(() => reserve(launch))), {
      concurrency: "unbounded"
    })
  }

  #recover({ provider, journal, signer }: Services, chainId: number): LaneWork<void> {
    return Effect.map(
      ask(journal, () => journal.unsettled(laneOf({ chainId, from: this.from }))),
      (entries) => {
        // One without a version may be another live process's, so it is left to the repair of gaps.
        for (const entry of entries.filter(isSigned)) this.adopt({ provider, journal, signer }, entry)
        this.#resumed.add(journal)
        this.#isCountInDoubt = true
      }
    )
  }

  #take(state: State, services: Services, params: Params): Owned {
    this.label(state.entry.chainId)
    const watch: Watch = {
      nonce: state.entry.nonce,
      provider: () => send.services[0].provider,
      inclusion: () => send.state.inclusion,
      isFresh: () => isFresh(send.state),
      observe: (observation) => this.#observe(send, observation),
      subject: () => {
        const { entry, mayBePooled, mayHaveTwin } = send.state
        const isAnothers = (...mined: Parameters<ReturnType<Watch["subject"]>["isAnothers"]>) =>
          Effect.catchIf(
            inJournal(send.services, (journal) => isAnothersIn(journal, entry, ...mined)),
            ({ reason }) => reason === "Closed",
            () => Effect.succeed(false)
          )
        return subjectOf(entry, { mayBePooled, mayHaveTwin, isAnothers })
      }
    }
    const send: Owned = {
      state,
      services: [services],
      watch,
      timer: new Timer(this.runtime.alarms, () => this.post(send, { _tag: "Due" })),
      confirmations: params.confirmations ?? 0,
      listeners: new Set()
    }
    this.#sends.set(state.entry.attempt, send)
    this.#setOpen(send, true)
    this.monitor.add(watch)
    this.post(send, { _tag: "Due" })
    return send
  }

  #observe(send: Owned, observation: Observation): void {
    const { outcome, versions } = send.state.entry
    const isFirst = observation._tag === "Mined" && observation.inclusion._tag === "Mined" && outcome === undefined
    if (isFirst) {
      const seconds = (observation.wallTime - (versions[0]?.signedAt ?? observation.wallTime)) / 1000
      telemetry.receiptSeconds.unsafeUpdate(Math.max(0, seconds), this.labels)
    }
    this.post(send, observation)
  }

  #handle(send: Owned, event: Event): void {
    const { alarms, isClosed } = this.runtime
    if (isClosed()) return
    const before = send.state
    const { state, commands, dueAt } = transition(before, event, alarms.now())
    send.state = state
    send.timer.set(dueAt)
    for (const command of commands) this.runtime.fork(this.#work(send, command), send.services[0].provider)
    this.#follow(send, before, event)
    for (const listener of [...send.listeners]) listener()
  }

  #work(send: Owned, command: Command): Effect.Effect<unknown, never, Provider.Provider> {
    const { state, services } = send
    const job: Job = {
      runtime: this.runtime,
      node: this.node,
      labels: this.labels,
      state,
      services,
      queue: () => this.#queueOf(send)
    }
    switch (command._tag) {
      case "Report":
        return tell(job, command)
      case "AwaitDepth":
        return Effect.map(
          Effect.suspend(() =>
            send.state.isWithdrawn
              ? Effect.succeed(undefined)
              : this.monitor.wait(send.watch, { confirmations: send.confirmations, hasMargin: true })
          ),
          (deep) => deep && this.post(send, { _tag: "DeepEnough", blockHash: deep.blockHash })
        )
      case "Save":
      case "Withdraw":
        return Effect.map(store(job, command), ({ event, nonces }) => {
          if (command._tag === "Withdraw" && nonces !== undefined) this.#onNonceFreed(send, nonces)
          this.post(send, event)
        })
      default:
        return Effect.map(perform(job, command), (event) => this.post(send, event))
    }
  }

  #queueOf({ state: { entry } }: Owned): ReturnType<Job["queue"]> {
    return {
      wasQueued: this.#openByNonce.has(entry.nonce - 1) || entry.nonce > Math.max(this.#minedCount, this.#pendingCount),
      isPoolTight: this.#poolSize !== undefined
    }
  }

  #onNonceFreed(send: Owned, nonces: Nonces): void {
    this.#isCountInDoubt = true
    if (send.services[0].journal === this.#current.journal) this.#current.next = nonces.next
    this.#gaps.onWithdrawn(send, nonces)
  }

  /** What one send's change means for the others. */
  #follow(send: Owned, before: State, event: Event): void {
    const { state, watch } = send
    const { attempt, nonce } = state.entry
    const isNewlyPooled = state.pooled !== undefined && before.pooled === undefined
    const pooled = (): number => this.open.filter(({ state }) => state.pooled !== undefined).length
    if (state.heldBack === "PoolFull" && before.heldBack === undefined) this.#poolSize = Math.max(1, pooled())
    // Answers come in any order, so the refusal may have overtaken some of what filled the pool.
    else if (isNewlyPooled && this.#poolSize !== undefined) this.#poolSize = Math.max(this.#poolSize, pooled())
    const isDone = state.isWithdrawn || (state.inclusion !== undefined && state.exposure === "Out" && isRecorded(state))
    if (!isDone && !this.#sends.has(attempt)) this.#sends.set(attempt, send)
    if (isDone && this.#sends.get(attempt) === send) this.#sends.delete(attempt)
    this.#setOpen(send, isOpen(state))

    // Sends that are held back ask again and again, and their answers tell nothing new of the chain.
    const isAnswered = event._tag === "Answered" && !(state.heldBack && before.heldBack)
    if (state.isWithdrawn) this.monitor.remove(watch)
    else if (before.inclusion !== undefined && state.inclusion === undefined) this.monitor.add(watch)
    else if (isAnswered || (isOpen(state) && before.exposure !== state.exposure)) this.lookSoon()

    const successor = isNewlyPooled ? this.#openByNonce.get(nonce + 1) : undefined
    if (successor !== undefined) this.post(successor, { _tag: "PredecessorAdvanced" })
  }

  #setOpen(send: Owned, isOpen: boolean): void {
    if (this.#open.has(send) === isOpen) return
    const { nonce } = send.state.entry
    if (isOpen) {
      this.#open.add(send)
      this.#openByNonce.set(nonce, send)
    } else {
      this.#open.delete(send)
      if (this.#openByNonce.get(nonce) === send) this.#openByNonce.delete(nonce)
    }
    telemetry.inFlight.unsafeUpdate(isOpen ? 1 : -1, this.labels)
    this.#gauges?.onChange(send.services[0].provider, this.#open.size === 0)
    this.admission.admit()
    if (this.#open.size + this.admission.admitted === 0) this.#poolSize = undefined
  }

  #onLook(minedCount: number | undefined): void {
    const hasMoved = minedCount !== undefined && minedCount > this.#minedCount
    this.#minedCount = minedCount ?? this.#minedCount
    this.#spent = this.open.filter(({ state }) => state.entry.nonce < this.#minedCount).length
    if (hasMoved) {
      const waiting = this.open.filter(({ state }) => state.pooled === undefined && state.entry.nonce >= minedCount)
      const [first] = waiting.sort((a, b) => a.state.entry.nonce - b.state.entry.nonce)
      if (first !== undefined) this.post(first, { _tag: "PredecessorAdvanced" })
      // The pool may have been full of others' transactions, so its size is tried again.
      if (this.#poolSize !== undefined && !waiting.some(({ state }) => state.heldBack)) this.#poolSize++
    }
    this.admission.admit()
    this.#gaps.check()
  }
}
