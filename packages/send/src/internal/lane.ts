// All the sends of one address through one Provider: who gets which nonce, and what is still moving.
import { randomUUID } from "node:crypto"
import type { Account } from "@effect-web3/account"
import type { Address } from "@effect-web3/primitives"
import { Eth, type Provider, type ProviderError, ProviderState } from "@effect-web3/provider"
import { Fees, type Params } from "@effect-web3/transaction"
import { Duration, Effect, ExecutionStrategy, Runtime, Scope } from "effect"
import type { JournalError } from "../Errors.js"
import type { Journal } from "../Journal.js"
import { type Content, type Entry, laneOf } from "../JournalFormat.js"
import * as Changes from "./changes.js"
import { type Gate, makeGate } from "./gate.js"
import { makeHealer } from "./healer.js"
import { makeMemory } from "./journal/memory.js"
import * as Machine from "./machine.js"
import { type Mover, makeMover, type Terms } from "./mover.js"
import { type Begun, makeSite, type Site } from "./site.js"
import * as telemetry from "./telemetry.js"
import { makeWatcher, type Watcher } from "./watcher.js"

/** A send that has all but its nonce. */
export interface Launch extends Pick<Entry, "id" | "chainId" | "since"> {
  readonly journal: Journal
  readonly signer: Account.Signer
  readonly wanted: Changes.Wanted
  readonly content: Content
  readonly params: Params
  readonly terms: Terms
}

export interface Lane {
  readonly site: Site
  readonly watcher: Watcher
  readonly gate: Gate
  /** For the sends that have no Journal in their context. */
  readonly ownJournal: Journal
  /** The sends that hold a nonce and are in no block. */
  readonly open: () => ReadonlyArray<Mover>
  /** The open sends, and the last few that have no Journal, which a reorg may open again while someone resumes them. */
  readonly known: () => ReadonlyArray<Mover>
  /** Whether any send is about to take a nonce, or may yet give one back. */
  readonly isBusy: () => boolean
  /** Resumes a Journal's open sends. */
  readonly recover: (
    journal: Journal,
    signer: Account.Signer,
    chainId: number
  ) => Effect.Effect<void, JournalError | ProviderError>
  /** As `recover`, but only the first time that a Journal is seen. */
  readonly resume: Lane["recover"]
  /** Asks the node for its count of nonces, unless the open sends make that needless. */
  readonly sync: Begun<void, ProviderError>
  /** Takes a nonce and sets the send going. `undefined` when its id is in use, or its gap has closed. */
  readonly launch: (launch: Launch) => Effect.Effect<Mover | undefined, JournalError | ProviderError>
  /** The mover of an entry that is moving here. */
  readonly moverOf: (entry: Entry) => Mover | undefined
  /** Moves an entry that has a version. */
  readonly adopt: (journal: Journal, signer: Account.Signer, entry: Entry) => Mover
}

const defaultBumpAfter = "48 seconds"
const recentLimit = 256

const draftOf = (from: Address, { id, chainId, content, params, since, terms }: Launch): Changes.Draft => ({
  id,
  attempt: randomUUID(),
  chainId,
  from,
  isPinned: params.nonce !== undefined,
  isShared: false,
  content,
  accessList: params.accessList,
  bumpAfterMillis: Math.min(Duration.toMillis(params.bumpAfter ?? defaultBumpAfter), Number.MAX_SAFE_INTEGER),
  feeCap: Fees.areChosen(params) ? undefined : (params.feeCap ?? Machine.feeRange * Fees.ceiling(terms.fees)),
  since: { number: since.number, hash: since.hash },
  versions: []
})

const makeLane = (from: Address): Effect.Effect<Lane, never, Scope.Scope | Provider.Provider> =>
  Effect.gen(function* () {
    // Forked first so that it closes last, when nothing moves any more.
    const last = yield* Effect.scopeWith((scope) => Scope.fork(scope, ExecutionStrategy.sequential))
    const site = yield* makeSite(from)
    const reserving = yield* Effect.makeSemaphore(1)
    const inTurn: Site["run"] = (effect) => site.run(reserving.withPermits(1)(effect))
    const ownJournal = makeMemory()
    const open = new Map<string, Mover>()
    const recent: Array<Mover> = []
    const resumed = new WeakSet<Journal>([ownJournal])
    const gate = makeGate(() => (site.isClosed() ? Number.NEGATIVE_INFINITY : open.size))
    const healer = makeHealer(() => lane)
    const watcher = makeWatcher(site, healer.check)

    let pendingCount = 0
    let isInDoubt = false
    // Sends with another Journal, or with none, know nothing of each other's nonces.
    let current = { journal: ownJournal, next: 0 }
    let takenElsewhere = 0

    const setOpen = (mover: Mover, isOpen: boolean): void => {
      const { attempt } = mover.state().entry
      if (isOpen ? open.has(attempt) : open.get(attempt) !== mover) return
      if (isOpen) open.set(attempt, mover)
      else open.delete(attempt)
      telemetry.inFlight.unsafeUpdate(isOpen ? 1 : -1, [])
      gate.admit()
    }

    const close = Effect.sync(() => {
      for (const mover of open.values()) {
        mover.update((state) => state)
        setOpen(mover, false)
      }
      watcher.close()
      gate.admit()
    })
    yield* Scope.addFinalizer(last, close)

    const move = (journal: Journal, signer: Account.Signer, state: Machine.State, terms?: Terms): Mover => {
      const mover = makeMover({
        site,
        journal,
        signer,
        state,
        terms,
        isPrivate: journal === ownJournal,
        isQueued: () => mover.nonce > Math.max(watcher.count(), pendingCount),
        onAnswer: watcher.poke,
        onChange: (before, after) => {
          setOpen(mover, after.inclusion === undefined && !after.isWithdrawn)
          if (after.isWithdrawn) watcher.remove(mover)
          else if (before.inclusion !== undefined && after.inclusion === undefined) watcher.add(mover)
        },
        onWithdrawn: ({ nonces }) => {
          isInDoubt = true
          if (journal === current.journal) current.next = nonces.next
          healer.onWithdrawn(mover, nonces.free.includes(mover.nonce))
        }
      })
      if (journal === ownJournal && recent.push(mover) > recentLimit) recent.shift()
      setOpen(mover, true)
      watcher.add(mover)
      return mover
    }

    const adopt: Lane["adopt"] = (journal, signer, entry) => {
      const moving = open.get(entry.attempt)
      moving?.foundIn(journal)
      return moving ?? move(journal, signer, Machine.adopted(entry, site.pollMillis, site.now()))
    }

    const reserve = Effect.fnUntraced(function* (launch: Launch) {
      const { journal, wanted } = launch
      if (journal !== current.journal) {
        takenElsewhere = Math.max(takenElsewhere, current.next)
        current = { journal, next: 0 }
      }
      const draft = draftOf(from, launch)
      const floor = Math.max(pendingCount, watcher.count(), takenElsewhere)
      const { entry, nonces } = yield* journal.modify(laneOf(draft), draft.id, Changes.reserve(draft, wanted, floor))
      current.next = nonces.next
      if (entry?.attempt !== draft.attempt) return undefined
      return move(journal, launch.signer, Machine.authored(entry, site.pollMillis, site.now()), launch.terms)
    })

    const recover = Effect.fnUntraced(function* (journal: Journal, signer: Account.Signer, chainId: number) {
      // One without a version may be another live process's, so it is left to the healer.
      for (const entry of yield* journal.unsettled(laneOf({ chainId, from }))) {
        if (entry.versions.length > 0) adopt(journal, signer, entry)
      }
      resumed.add(journal)
      isInDoubt = true
    })

    const readCount = Effect.suspend(() => {
      isInDoubt = false
      return Effect.map(Eth.getTransactionCount(from, "pending"), (count) => {
        pendingCount = count
      }).pipe(Effect.tapError(() => Effect.sync(() => (isInDoubt = true))))
    })

    const lane: Lane = {
      site,
      watcher,
      gate,
      ownJournal,
      adopt,
      open: () => [...open.values()],
      known: () => [...open.values(), ...recent.filter((mover) => !mover.state().isWithdrawn)],
      moverOf: (entry) => open.get(entry.attempt),
      isBusy: () => gate.passing() > 0 || [...open.values()].some((mover) => mover.isFresh()),
      recover: (...args) => inTurn(recover(...args)),
      resume: (journal, signer, chainId) =>
        resumed.has(journal)
          ? Effect.void
          : inTurn(Effect.unless(recover(journal, signer, chainId), () => resumed.has(journal))),
      sync: Effect.suspend(() =>
        open.size === 0 || isInDoubt || site.isSharing("count")
          ? site.share("count", readCount)
          : Effect.succeed(Effect.void)
      ),
      launch: (launch) => inTurn(reserve(launch))
    }
    return lane
  })

const lanes = ProviderState.make(
  Effect.gen(function* () {
    const scope = yield* Effect.scope
    const runSync = Runtime.runSync(yield* Effect.runtime<Provider.Provider>())
    const byAddress = new Map<Address, Lane>()
    return (from: Address): Lane => {
      if (!byAddress.has(from)) byAddress.set(from, runSync(Scope.extend(makeLane(from), scope)))
      return byAddress.get(from)!
    }
  })
)

export const laneFor = (from: Address): Effect.Effect<Lane, never, Provider.Provider> =>
  Effect.map(lanes, (get) => get(from))
