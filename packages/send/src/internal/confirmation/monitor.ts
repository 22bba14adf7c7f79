// Keeps the sends of an address that are watched, and decides when to look at the chain for them.
import type { Address } from "@effect-web3/primitives"
import { Head, Provider } from "@effect-web3/provider"
import { Cause, Effect, Exit, Fiber, Stream } from "effect"
import { Timer } from "../alarms.js"
import type { Runtime } from "../runtime.js"
import { anyWaiter, dueOf, isOpen, type Look, look, type Waiter, type Watch, type Watched } from "./look.js"
import type { Depth, Inclusion } from "./reconcile.js"

// The times are in poll intervals.
/** An answer may be stale or a moment early, so every event is followed by a few more looks. */
const followUps = [1 / 40, 1 / 8, 1, 3]
/** Between looks that only wait for a tag, or only check for a reorg. */
const slowPace = 3
/** Without a block for this long, a chain is taken to make them on demand. */
const stillAfter = 15
const looksBetweenWarnings = 32

export class Monitor {
  readonly #runtime: Runtime
  readonly #from: Address
  readonly #onLook: (minedCount: number | undefined) => void
  readonly #watched = new Map<Watch, Watched>()
  readonly #wake = Effect.unsafeMakeLatch()
  readonly #nextLook: Timer
  readonly #stillWarning: Timer
  #isRunning = false
  #listener: Fiber.RuntimeFiber<void> | undefined
  /** The highest head so far, and when it was first seen. */
  #head: Pick<Head, "number" | "hash"> | undefined
  #headAt = 0
  /** The height that the tracker told last. */
  #tracked = -1n
  #isReorgPossible = false
  #hasWarnedOfStillness = false
  #looksSinceEvent = 0
  #looksInDoubt = 0
  #lookedAt = 0

  /** `onLook` gets the count of used nonces, if that look asked for it. */
  constructor(runtime: Runtime, from: Address, onLook: (minedCount: number | undefined) => void) {
    this.#runtime = runtime
    this.#from = from
    this.#onLook = onLook
    this.#nextLook = new Timer(runtime.alarms, () => this.#wake.unsafeOpen())
    this.#stillWarning = new Timer(runtime.alarms, () => this.#warnOfStillness())
  }

  /** Watches until the send is in a block and nobody waits for it. */
  add(watch: Watch): Watched {
    if (!this.#watched.has(watch))
      this.#watched.set(watch, { watch, waiters: new Set(), progress: { misses: 0 }, absences: 0 })
    if (!watch.isFresh()) this.lookSoon()
    return this.#watched.get(watch)!
  }

  /** Stops watching, and gives its waiters `undefined`. */
  remove(watch: Watch): void {
    const waiters = [...(this.#watched.get(watch)?.waiters ?? [])]
    this.#watched.delete(watch)
    if (this.#watched.size === 0) this.#wake.unsafeOpen()
    for (const waiter of waiters) waiter.resume(undefined)
  }

  close(): void {
    for (const watch of [...this.#watched.keys()]) this.remove(watch)
  }

  /** The send's inclusion when it is canonical and deep enough. `undefined` when it is removed or cannot be traced, or the lane closes. */
  wait(watch: Watch, depth: Depth): Effect.Effect<Inclusion | undefined> {
    return Effect.async((resume) => {
      if (this.#runtime.isClosed()) return resume(Effect.succeed(undefined))
      const { waiters } = this.add(watch)
      const waiter: Waiter = {
        depth,
        resume: (inclusion) => waiters.delete(waiter) && resume(Effect.succeed(inclusion))
      }
      waiters.add(waiter)
      return Effect.sync(() => waiters.delete(waiter) && this.#wake.unsafeOpen())
    })
  }

  /** Something may have changed. The first `skipped` follow-ups are left out. */
  lookSoon(skipped = 0): void {
    this.#looksSinceEvent = Math.min(this.#looksSinceEvent, skipped)
    this.#wake.unsafeOpen()
    if (this.#isRunning || this.#watched.size === 0) return
    this.#isRunning = true
    this.#runtime.fork(this.#run())
  }

  #all(): ReadonlyArray<Watched> {
    return [...this.#watched.values()]
  }

  #polls(count: number): number {
    return count * this.#runtime.pollMillis
  }

  #warn(message: string): void {
    this.#runtime.fork(Effect.annotateLogs(Effect.logWarning(message), { from: this.#from }))
  }

  #run(): Effect.Effect<void> {
    return Effect.gen(this, function* () {
      const { alarms, wallTime } = this.#runtime
      this.#head = undefined
      this.#headAt = alarms.now()
      this.#hasWarnedOfStillness = false
      while (this.#watched.size > 0) {
        this.#wake.unsafeClose()
        this.#isReorgPossible = false
        // One caller's wrapper of the Provider may have stopped working, and must not hold up the others.
        const provider = [...this.#watched.keys()].at(this.#looksInDoubt % 2 === 0 ? 0 : -1)!.provider()
        const notes: Look["notes"] = {}
        const onHead: Look["onHead"] = (head) => {
          if (head.number < this.#tracked) notes.doubt = "the node lags"
          return this.#see(head)
        }
        const looking = look({ from: this.#from, watched: () => this.#all(), wallTime, onHead, notes })
        const exit = yield* Effect.exit(Effect.provideService(looking, Provider.Provider, provider))
        if (Exit.isFailure(exit)) notes.doubt = String(Cause.squash(exit.cause))
        this.#afterLook(notes, provider)
        if (this.#watched.size > 0) yield* this.#wake.await
      }
      this.#listen(undefined)
      this.#nextLook.set(Infinity)
      this.#stillWarning.set(Infinity)
      this.#isRunning = false
    })
  }

  #afterLook({ minedCount, doubt, isCountStale }: Look["notes"], provider: Provider.Provider): void {
    this.#lookedAt = this.#runtime.alarms.now()
    for (const send of this.#all()) {
      if (send.waiters.size === 0 && !isOpen(send)) this.#watched.delete(send.watch)
    }
    this.#onLook(minedCount)
    if (this.#watched.size === 0) return
    this.#looksInDoubt = doubt === undefined ? 0 : this.#looksInDoubt + 1
    if ((this.#looksInDoubt + 1) % looksBetweenWarnings === 0) this.#warn(`Cannot tell yet what was mined: ${doubt}`)

    const all = this.#all()
    const hasOpen = all.some(isOpen)
    const followUp = followUps[this.#looksSinceEvent++] ?? Infinity
    const pause = Math.min(
      doubt === undefined ? Infinity : 1,
      doubt !== undefined || hasOpen ? followUp : Infinity,
      this.#isReorgPossible || anyWaiter(all, ({ confirmations }) => typeof confirmations === "string")
        ? slowPace
        : Infinity
    )
    const stillAt = this.#headAt + this.#polls(stillAfter)
    const endsWhenStill = stillAt > this.#lookedAt && anyWaiter(all, ({ hasMargin }) => hasMargin === true)
    this.#nextLook.set(Math.min(this.#lookedAt + this.#polls(pause), endsWhenStill ? stillAt : Infinity))
    if (!all.every(isOpen)) this.#warnOfStillness()
    // A tag moves by itself, and on a fast chain each head would cost a request.
    const needsHeads = hasOpen || anyWaiter(all, ({ confirmations }) => typeof confirmations === "number")
    this.#listen(needsHeads ? provider : undefined)
    if (isCountStale && hasOpen) this.lookSoon()
  }

  #listen(provider: Provider.Provider | undefined): void {
    if (provider !== undefined) {
      const onHead = (head: Head) => Effect.sync(() => this.#onTrackedHead(head))
      this.#listener ??= this.#runtime.fork(Stream.runForEach(Head.changes, onHead), provider)
    } else {
      if (this.#listener) Effect.runSync(Fiber.interruptFork(this.#listener))
      this.#listener = undefined
      this.#tracked = -1n
    }
  }

  /** Whether the chain stands still. Backends that take turns show old heads again and again. */
  #see(head: Pick<Head, "number" | "hash">): boolean {
    const now = this.#runtime.alarms.now()
    if (head.number > (this.#head?.number ?? -1n)) this.#headAt = now
    if (head.number >= (this.#head?.number ?? -1n)) this.#head = head
    return now >= this.#headAt + this.#polls(stillAfter)
  }

  #onTrackedHead(head: Head): void {
    const isContinuous = head.hash === this.#head?.hash || head.parentHash === this.#head?.hash
    this.#see(head)
    this.#tracked = head.number
    const tips = { latest: head.number, safe: -1n, finalized: -1n, isStill: false }
    const isNews = (send: Watched): boolean => isOpen(send) || dueOf(send, send.watch.inclusion()!, tips).length > 0
    if (this.#all().some(isNews)) this.lookSoon(followUps.length - 2)
    else if (!isContinuous) this.#checkForReorg()
  }

  #checkForReorg(): void {
    // A look that is under way may have read the chain before this head, and sets the timer anew when it ends.
    this.#isReorgPossible = true
    this.#nextLook.set(Math.min(this.#nextLook.at, this.#lookedAt + this.#polls(slowPace)))
  }

  #warnOfStillness(): void {
    if (this.#hasWarnedOfStillness || this.#all().every(isOpen)) return
    const at = this.#headAt + this.#polls(2 * stillAfter)
    if (this.#runtime.alarms.now() < at) {
      this.#stillWarning.set(at)
      return
    }
    this.#hasWarnedOfStillness = true
    this.#warn(
      `A send is mined and waits for confirmations, but no block has come after block ${this.#head?.number}. A chain that makes blocks only on demand gives none: ask for 0 confirmations there.`
    )
  }
}
