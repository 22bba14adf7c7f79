// Looks at the chain for all the sends of one address at once, so that its cost does not grow with the waiters.
import type { Hex } from "@effect-web3/primitives"
import { Eth, Head } from "@effect-web3/provider"
import type { Confirmations } from "@effect-web3/transaction"
import { Effect, Either, Option, Stream } from "effect"
import type { Inclusion } from "./machine.js"
import { makeSearch, type Subject, type Trail } from "./search.js"
import { latestBlock, type Rpc, type Site } from "./site.js"

/** A send, as the watcher sees it. */
export interface Watch extends Subject {
  readonly nonce: number
  readonly inclusion: () => Inclusion | undefined
  /** Takes note at once. The effect ends when the Journal has it too. */
  readonly observe: (inclusion: Inclusion | undefined) => Effect.Effect<void>
  /** Whether its waiters may be told of its inclusion. */
  readonly isDecided: () => boolean
  /** Whether it has yet to be broadcast, or is in the middle of its first broadcast. */
  readonly isFresh: () => boolean
  readonly isWithdrawn: () => boolean
}

export interface Watcher {
  /** Watches until the send is in a block and nobody waits for it. */
  readonly add: (watch: Watch) => void
  /** Stops watching, and gives its waiters `undefined`. */
  readonly remove: (watch: Watch) => void
  /** The send's inclusion when it is canonical and deep enough. `undefined` when it is removed or the lane closes. */
  readonly wait: (watch: Watch, confirmations: Confirmations) => Effect.Effect<Inclusion | undefined>
  /** Something may have changed. */
  readonly poke: () => void
  /** How many of the address's nonces were used at the last look. */
  readonly count: () => number
  readonly isWatching: (nonce: number) => boolean
  readonly close: () => void
}

interface Waiter {
  readonly confirmations: Confirmations
  readonly resume: (inclusion: Inclusion | undefined) => void
}

interface Slot extends Trail {
  readonly watch: Watch
  readonly waiters: Set<Waiter>
  /** Looks in a row at which the node lacked its block. */
  absences: number
}

/** In poll intervals. An answer may be stale or a moment early, so every event is followed by a few more looks. */
const followUps = [1 / 40, 1 / 8, 1, 3]
const concurrency = 16
const journalPatience = "2 seconds"

type Tips = Record<"latest" | "safe" | "finalized", bigint>

const isDeep = (inclusion: Inclusion, confirmations: Confirmations, tips: Tips): boolean =>
  typeof confirmations === "number"
    ? inclusion.blockNumber + BigInt(confirmations) <= tips.latest
    : inclusion.blockNumber <= tips[confirmations]

export const makeWatcher = (site: Site, afterLook: () => void): Watcher => {
  const slots = new Map<Watch, Slot>()
  const wake = Effect.unsafeMakeLatch()
  let isRunning = false
  let count = 0
  let looksSinceEvent = 0
  let isUnresolved = false

  const unresolved = (error?: { readonly message: string }): Effect.Effect<undefined> =>
    Effect.suspend(() => {
      isUnresolved = true
      return Effect.as(
        error ? Effect.logDebug(`Cannot tell yet what was mined: ${error.message}`) : Effect.void,
        undefined
      )
    })

  /** The inclusions of the sends that had none. Nonces are used in order, so one past the count is enough to ask for. */
  const discover = Effect.gen(function* () {
    const found = new Map<Slot, Inclusion>()
    const open = [...slots.values()].filter(({ watch }) => watch.inclusion() === undefined && !watch.isFresh())
    if (open.length === 0) return found
    count = yield* Eth.getTransactionCount(site.from, "latest")
    const probe = open.reduce(
      (least, { watch }) => (watch.nonce >= count ? Math.min(least, watch.nonce) : least),
      Infinity
    )
    const search = yield* makeSearch(site.from)
    yield* search.readAhead(open.flatMap(({ watch }) => (watch.nonce < count ? [watch] : [])))
    yield* Effect.forEach(
      open.filter(({ watch }) => watch.nonce <= probe || watch.claim().recordedAt !== undefined),
      (slot) =>
        Effect.gen(function* () {
          const isUsed = slot.watch.nonce < count
          const inclusion = yield* search.find(slot.watch, slot, isUsed)
          if (inclusion !== undefined) {
            found.set(slot, inclusion)
            if (!isUsed) poke()
          } else if (isUsed) yield* unresolved()
          else if (slot.watch.claim().recordedAt !== undefined) void slot.watch.observe(undefined)
        }).pipe(Effect.catchAll(unresolved)),
      { concurrency, discard: true }
    )
    return found
  })

  const tagged = (tag: "safe" | "finalized"): Rpc<bigint> => {
    const isWanted = [...slots.values()].some(({ waiters }) => [...waiters].some((one) => one.confirmations === tag))
    if (!isWanted) return Effect.succeed(-1n)
    return Eth.getBlockByNumber(tag).pipe(
      Effect.map(Option.match({ onNone: () => -1n, onSome: (block) => block.number })),
      Effect.catchAll((error) => Effect.as(unresolved(error), -1n))
    )
  }

  const look = Effect.gen(function* () {
    const found = yield* discover
    const included = [...slots.values()].flatMap((slot) => {
      const inclusion = found.get(slot) ?? slot.watch.inclusion()
      return inclusion === undefined ? [] : [{ slot, inclusion }]
    })
    if (included.length === 0) return

    // Depth is read before the block's hash: the other way round, a reorg in between would go unseen.
    const [safe, finalized] = [yield* tagged("safe"), yield* tagged("finalized")]
    const latest = yield* latestBlock
    const tips = { safe, finalized, latest: latest.number }
    const hashes = new Map<bigint, Hex | undefined>([
      [latest.number, latest.hash],
      [latest.number - 1n, latest.parentHash]
    ])
    const learnHashes = (numbers: ReadonlyArray<bigint>): Rpc<void> =>
      Effect.forEach(
        new Set(numbers.filter((number) => !hashes.has(number))),
        (number) =>
          Effect.map(Eth.getBlockByNumber(number), (block) => hashes.set(number, Option.getOrUndefined(block)?.hash)),
        { concurrency, discard: true }
      )

    // While the highest known block stands, those below it do, and are read again only when a wait ends.
    const top = included
      .filter(({ slot }) => !found.has(slot))
      .reduce<Inclusion | undefined>((a, { inclusion: b }) => (a && a.blockNumber >= b.blockNumber ? a : b), undefined)
    if (top !== undefined) yield* learnHashes([top.blockNumber])
    const isSteady = top === undefined || hashes.get(top.blockNumber) === top.blockHash
    const dueOf = (slot: Slot, inclusion: Inclusion) =>
      [...slot.waiters].filter((waiter) => isDeep(inclusion, waiter.confirmations, tips))

    const checked = included.filter(
      ({ slot, inclusion }) => !isSteady || found.has(slot) || dueOf(slot, inclusion).length > 0
    )
    yield* learnHashes(checked.map(({ inclusion }) => inclusion.blockNumber))

    const writes: Array<Effect.Effect<void>> = []
    const canonical = checked.filter(({ slot, inclusion }) => {
      const hash = hashes.get(inclusion.blockNumber)
      slot.absences = hash === undefined ? slot.absences + 1 : 0
      if (hash === inclusion.blockHash) {
        if (found.has(slot)) writes.push(slot.watch.observe(inclusion))
        return true
      }
      isUnresolved = true
      // A missing block is lag at first.
      if (!found.has(slot) && (hash !== undefined || slot.absences >= 3)) void slot.watch.observe(undefined)
      return false
    })
    // The chain's word stands without the Journal's, but callers expect `Send.status` to agree with it.
    if (writes.length > 0) yield* Effect.timeoutOption(Effect.all(writes, { discard: true }), journalPatience)

    for (const { slot, inclusion } of canonical) {
      const due = dueOf(slot, inclusion)
      if (due.length === 0) continue
      if (!slot.watch.isDecided()) isUnresolved = true
      else {
        yield* Head.observe(inclusion.blockNumber)
        for (const waiter of due) waiter.resume(inclusion)
      }
    }
  })

  const sweep = (): void => {
    for (const { watch, waiters } of slots.values()) {
      if (waiters.size === 0 && watch.inclusion() !== undefined && watch.isDecided()) slots.delete(watch)
    }
  }

  const run = Effect.gen(function* () {
    const onHead = Effect.sync(() => poke(followUps.length - 2))
    yield* Effect.fork(Stream.runForEach(Head.changes, () => onHead))
    while (slots.size > 0) {
      wake.unsafeClose()
      isUnresolved = false
      const result = yield* Effect.either(Effect.catchAllDefect(look, Effect.logError))
      if (Either.isLeft(result)) yield* unresolved(result.left)
      sweep()
      afterLook()
      const pause = followUps[looksSinceEvent++]
      const limit = isUnresolved ? Math.min(pause ?? 1, 1) : pause
      if (slots.size === 0) break
      yield* limit === undefined ? wake.await : Effect.timeoutOption(wake.await, limit * site.pollMillis)
    }
    isRunning = false
  })

  const poke = (looks = 0): void => {
    looksSinceEvent = Math.min(looksSinceEvent, looks)
    wake.unsafeOpen()
    if (isRunning || slots.size === 0) return
    isRunning = true
    site.fork(run)
  }

  const slotOf = (watch: Watch): Slot => {
    if (!slots.has(watch)) slots.set(watch, { watch, waiters: new Set(), misses: 0, absences: 0 })
    return slots.get(watch)!
  }

  const remove = (watch: Watch): void => {
    const waiters = [...(slots.get(watch)?.waiters ?? [])]
    slots.delete(watch)
    if (slots.size === 0) wake.unsafeOpen()
    for (const waiter of waiters) waiter.resume(undefined)
  }

  return {
    add: (watch) => {
      slotOf(watch)
      if (!watch.isFresh()) poke()
    },
    remove,
    wait: (watch, confirmations) =>
      Effect.async((resume) => {
        if (site.isClosed() || watch.isWithdrawn()) return resume(Effect.succeed(undefined))
        const { waiters } = slotOf(watch)
        const waiter: Waiter = {
          confirmations,
          resume: (inclusion) => waiters.delete(waiter) && resume(Effect.succeed(inclusion))
        }
        waiters.add(waiter)
        if (!watch.isFresh()) poke()
        return Effect.sync(() => waiters.delete(waiter) && wake.unsafeOpen())
      }),
    poke: () => poke(),
    count: () => count,
    isWatching: (nonce) => [...slots.keys()].some((watch) => watch.nonce === nonce),
    close: () => [...slots.keys()].forEach(remove)
  }
}
