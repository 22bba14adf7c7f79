// A transaction is mined only after every earlier nonce. This closes the gaps that would block a lane for good.
import { randomUUID } from "node:crypto"
import { Eth } from "@effect-web3/provider"
import { Fees } from "@effect-web3/transaction"
import { Effect, Metric, Option } from "effect"
import { laneOf } from "../JournalFormat.js"
import * as Changes from "./changes.js"
import { nothing } from "./content.js"
import type { Lane } from "./lane.js"
import * as Machine from "./machine.js"
import type { Mover } from "./mover.js"
import { gasForNothing, quote } from "./site.js"
import * as telemetry from "./telemetry.js"

/** In poll intervals: how long a nonce may be unaccounted for before it is looked into. A node may just be lagging. */
export const patience = 8

const fillsAtOnce = 64

export interface Healer {
  /** This send has given up its nonce, which is a gap if later ones are out. */
  readonly onWithdrawn: (refused: Mover, isGap: boolean) => void
  /** The count of used nonces is fresh. */
  readonly check: () => void
}

export const makeHealer = (lane: () => Lane): Healer => {
  const fillers = new WeakSet<Mover>()
  const examined = new WeakSet<Mover>()
  let isChecking = false

  /** Sends nothing with a nonce, by the Journal and the signer of a neighbour. */
  const fill = Effect.fnUntraced(function* (like: Mover, wanted: Extract<Changes.Wanted, { nonce: number }>) {
    const { site } = lane()
    const { chainId, bumpAfterMillis } = like.state().entry
    const [{ block, market }, gasLimit] = yield* Effect.all([quote(site), gasForNothing(site)], { concurrency: 2 })
    const filler = yield* lane().launch({
      id: `fill:${randomUUID()}`,
      chainId,
      journal: like.journal(),
      signer: like.signer,
      wanted,
      content: nothing(site.from),
      params: { bumpAfter: bumpAfterMillis },
      terms: { gasLimit, fees: Fees.first({}, market) },
      since: block
    })
    if (filler === undefined) return
    fillers.add(filler)
    yield* Metric.increment(telemetry.gapsFilled)
    yield* Effect.logInfo("Filling a gap with an empty transfer").pipe(Effect.annotateLogs({ nonce: wanted.nonce }))
  })

  const fillSoon = (refused: Mover): void => {
    const { site } = lane()
    const whenQuiet = Effect.gen(function* () {
      // The next send takes the gap for free, and the later ones may be refused too.
      do yield* Effect.sleep(site.pollMillis / 20)
      while (lane().isBusy())
      if (
        !lane()
          .open()
          .some(({ nonce }) => nonce === refused.nonce)
      ) {
        yield* fill(refused, { _tag: "Gap", nonce: refused.nonce })
      }
    })
    site.fork(Effect.ignore(whenQuiet))
  }

  // anvil may drop a transaction that comes in while the one before it is mined, or queue it until it is replaced.
  const examine = Effect.fnUntraced(function* (mover: Mover) {
    const { site } = lane()
    yield* Effect.sleep(site.pollMillis)
    const hash = mover.state().entry.versions.at(-1)?.hash
    if (hash === undefined || mover.inclusion() !== undefined) return
    if ((yield* Eth.getTransactionCount(site.from, "pending")) !== mover.nonce) return
    const held = yield* Eth.getTransactionByHash(hash)
    if (Option.isNone(held)) mover.update(Machine.dropped)
    else if (typeof held.value.blockNumber !== "bigint") mover.update(Machine.stranded)
  })

  /** Looks once into the send whose turn it is. */
  const examineNext = (): void => {
    const { site, watcher, open } = lane()
    const next = open().find((mover) => mover.nonce === watcher.count() && !mover.isFresh())
    if (next === undefined || examined.has(next)) return
    examined.add(next)
    site.fork(Effect.ignore(examine(next)))
  }

  /** The last open send, if the next nonce to be mined is none that this lane is moving. */
  const blocked = (): Mover | undefined => {
    const count = lane().watcher.count()
    const open = lane().open()
    if (open.some(({ nonce }) => nonce <= count)) return undefined
    return open
      .filter((mover) => !mover.state().entry.isPinned)
      .reduce<Mover | undefined>((last, mover) => (last && last.nonce > mover.nonce ? last : mover), undefined)
  }

  // A reorg may put a settled send back into the pool, where nobody would raise its fees.
  const reviveIfPooled = Effect.fnUntraced(function* (like: Mover, nonce: number) {
    const { adopt, known, watcher } = lane()
    const journal = like.journal()
    const stored = yield* journal.minedAt(laneOf(like.state().entry), nonce)
    const recent = known().findLast((mover) => mover.nonce === nonce && mover.inclusion()?._tag === "Mined")
    const hash = stored?.outcome?.hash ?? recent?.inclusion()?.hash
    if (hash === undefined) return
    const held = yield* Eth.getTransactionByHash(hash)
    if (Option.isNone(held) || held.value.blockNumber !== null) return
    if (stored !== undefined) adopt(journal, like.signer, stored)
    else if (recent !== undefined) watcher.add(recent)
  })

  const repair = Effect.fnUntraced(function* (last: Mover) {
    const { site, watcher, adopt } = lane()
    const [journal, { signer }] = [last.journal(), last]
    const name = laneOf(last.state().entry)
    let pooled = 0
    for (let answers = 0; answers < 3 && pooled < last.nonce; answers++) {
      if (answers > 0) yield* Effect.sleep(site.pollMillis)
      pooled = Math.max(pooled, yield* Eth.getTransactionCount(site.from, "pending"))
    }

    const held = new Set<number>()
    for (const entry of yield* journal.unsettled(name)) {
      if (entry.nonce > last.nonce || watcher.isWatching(entry.nonce)) continue
      const latest = entry.versions.at(-1)
      if (latest === undefined) {
        const slot = yield* journal.modify(name, entry.id, Changes.evict(entry))
        if (slot.entry === undefined) continue
      } else if (entry.nonce >= pooled || site.now() - latest.signedAt > entry.bumpAfterMillis) {
        adopt(journal, signer, entry)
      }
      held.add(entry.nonce)
    }

    const count = watcher.count()
    for (let nonce = count; nonce < Math.min(last.nonce, pooled, count + fillsAtOnce); nonce++) {
      if (!held.has(nonce) && !watcher.isWatching(nonce)) yield* reviveIfPooled(last, nonce)
    }

    for (let nonce = pooled; nonce < Math.min(last.nonce, pooled + fillsAtOnce); nonce++) {
      if (held.has(nonce) || watcher.isWatching(nonce)) continue
      // A reorg has undone it. A key promises that it happens, but any other send's caller may have sent it again.
      const undone = yield* journal.minedAt(name, nonce)
      if (undone?.id.startsWith("key:")) adopt(journal, signer, undone)
      else yield* fill(last, { _tag: "Exactly", nonce })
    }
  })

  const tryRepair = (last: Mover): Effect.Effect<void> =>
    Effect.catchAll(Effect.flatten(lane().site.share("repair", repair(last))), ({ message }) =>
      Effect.logWarning(`Cannot repair a gap yet: ${message}`)
    )

  const run = Effect.gen(function* () {
    const { site, watcher } = lane()
    for (let rounds = 0; blocked() !== undefined; ) {
      const count = watcher.count()
      yield* Effect.sleep(patience * site.pollMillis)
      const last = blocked()
      rounds = watcher.count() === count ? rounds + 1 : 0
      if (last === undefined || rounds === 0) continue
      if (rounds % 8 === 0) yield* Effect.logWarning(`Sends are stalled behind nonce ${count}, which is not ours`)
      yield* tryRepair(last)
      watcher.poke()
    }
    isChecking = false
  })

  return {
    onWithdrawn: (refused, isGap) => {
      // `check` tries again for a filler that was refused, at its slower pace.
      if (fillers.has(refused)) return
      if (isGap) fillSoon(refused)
      // What holds the nonce in the pool may itself wait behind a gap, and then would turn away every later send.
      const { withdrawal, entry } = refused.state()
      if (withdrawal?._tag === "Rejected" && withdrawal.kind === "ReplacementUnderpriced" && !entry.isPinned) {
        lane().site.fork(tryRepair(refused))
      }
    },
    check: () => {
      examineNext()
      if (isChecking || blocked() === undefined) return
      isChecking = true
      lane().site.fork(run)
    }
  }
}
