// A lane would take up all that its Journal has open, or has as mined. A run must broadcast only what its script asks
// for, so its lanes see an earlier run's send only once the script has reached it.
import { Eth, Provider, type ProviderError } from "@effect-web3/provider"
import { Journal, JournalError, JournalFormat, Send, type Submitter } from "@effect-web3/send"
import { Effect, Option } from "effect"

type Work<A = void> = Effect.Effect<A, JournalError | ProviderError, Provider.Provider>

/** As far as the sender itself keeps track of nonces that were skipped. */
const longestGap = 1024

const take = ({ abandoned, free, next }: JournalFormat.Nonces, nonce: number): JournalFormat.Nonces => {
  const skipped = Array.from({ length: Math.min(nonce - next, longestGap) }, (_, index) => next + index)
  return {
    next: Math.max(next, nonce + 1),
    free: [...free, ...skipped].filter((other) => other !== nonce),
    abandoned: abandoned?.filter((other) => other !== nonce)
  }
}

const isSame = (a: JournalFormat.Content, b: JournalFormat.Content): boolean =>
  a.to === b.to && a.value === b.value && a.data === b.data

export class EarlierSends {
  /** The run's Journal, as its lanes see it. */
  readonly journal: Journal.Journal
  readonly #stored: Journal.Journal
  readonly #provider: Provider.Provider
  readonly #reached = new Set<string>()
  /** What was open when this run first used a lane, by the lane's name. */
  readonly #open = new Map<string, ReadonlyArray<JournalFormat.Entry>>()
  readonly #lock = Effect.unsafeMakeSemaphore(1)

  constructor(stored: Journal.Journal, provider: Provider.Provider) {
    this.#stored = stored
    this.#provider = provider
    this.journal = {
      ...stored,
      unsettled: (lane) => Effect.map(stored.unsettled(lane), (all) => all.filter(({ id }) => this.#reached.has(id))),
      minedAt: (lane, nonce) => Effect.flatMap(stored.minedAt(lane, nonce), (entry) => this.#ifOnChain(entry)),
      modify: (lane, id, change) =>
        Effect.suspend(() => {
          this.#reached.add(id)
          return stored.modify(lane, id, change)
        })
    }
  }

  /** What an earlier run signed and left open, and this one has not asked for. */
  get unreached(): ReadonlyArray<JournalFormat.Entry> {
    return [...this.#open.values()].flat().filter(({ id }) => !this.#reached.has(id))
  }

  /** Makes the lane ready for an order, which may repeat an earlier run's send. */
  admit(order: Submitter.Order): Work {
    const lane = JournalFormat.laneOf({ chainId: order.chainId, from: order.account.address })
    return this.#lock.withPermits(1)(Effect.zipRight(this.#freeNonces(lane, order), this.#reach(lane, order)))
  }

  /** Nonces that the node does not count go to this run's sends, so that what was signed with them cannot be mined. */
  #freeNonces(lane: string, { account }: Submitter.Order): Work {
    return Effect.gen(this, function* () {
      if (this.#open.has(lane)) return
      const unsettled = yield* this.#stored.unsettled(lane)
      const open = unsettled.filter(({ id, versions }) => versions.length > 0 && !this.#reached.has(id))
      const next = yield* Eth.getTransactionCount(account.address, "pending")
      yield* this.#changeNonces(lane, (nonces) => {
        const abandoned = [...new Set([...(nonces.abandoned ?? []), ...open.map(({ nonce }) => nonce)])]
        return nonces.next === 0 ? nonces : { next, free: [], abandoned: abandoned.slice(-longestGap) }
      })
      this.#open.set(lane, open)
    })
  }

  #reach(lane: string, { content, key }: Submitter.Order): Work {
    return Effect.gen(this, function* () {
      if (key === undefined) return
      const status = Option.getOrUndefined(
        yield* Effect.provideService(Send.status(key), Journal.Journal, this.#stored)
      )
      const entry = this.#open.get(lane)!.find(({ id }) => id === status?.pending.id)
      if (entry === undefined || this.#reached.has(entry.id) || !isSame(entry.content, content)) return
      yield* this.#changeNonces(lane, (nonces) => take(nonces, entry.nonce))
      this.#reached.add(entry.id)
    })
  }

  #changeNonces(lane: string, change: (nonces: JournalFormat.Nonces) => JournalFormat.Nonces): Work {
    return Effect.asVoid(this.#stored.modify(lane, "none", ({ entry, nonces }) => ({ entry, nonces: change(nonces) })))
  }

  /** One that was mined on a fork, or undone by a reorg, would be broadcast again to close the gap that it leaves. */
  #ifOnChain(entry: JournalFormat.Entry | undefined): Effect.Effect<JournalFormat.Entry | undefined, JournalError> {
    const outcome = entry?.outcome
    if (entry === undefined || outcome === undefined || this.#reached.has(entry.id)) return Effect.succeed(entry)
    return Eth.getTransactionReceipt(outcome.hash).pipe(
      Effect.mapBoth({
        onSuccess: (receipt) =>
          Option.exists(receipt, (it) => it.blockHash === outcome.blockHash) ? entry : undefined,
        onFailure: ({ message }) => new JournalError({ reason: "Unavailable", message })
      }),
      Effect.provideService(Provider.Provider, this.#provider)
    )
  }
}
