// The open user operations of one smart account. Each is broadcast for as long as any depth of it is waited for.
import { isLasting, type Journal, type JournalError, keyOf } from "@effect-web3/journal"
import { Provider, type ProviderError } from "@effect-web3/provider"
import { JournalEntry, type Rejected, type Send, Submitter, Unsettled } from "@effect-web3/send"
import type { Confirmations } from "@effect-web3/transaction"
import { Clock, Deferred, Duration, Effect, Exit, Fiber, FiberId, Schedule } from "effect"
import { keepMoving, type Open, reload, update } from "./broadcasts.js"
import * as Changes from "./changes.js"
import { type Finding, findingOf, outcomeOf } from "./outcome.js"
import type { Services } from "./prepare.js"
import { watch } from "./watch.js"

type Work<A, E> = Effect.Effect<A, E, Provider.Provider>

/** Forks in the account's own scope and context. */
export type Fork = <A, E>(effect: Effect.Effect<A, E>) => Fiber.RuntimeFiber<A, E>

/** An operation that is being followed to one depth. */
export interface Followed {
  readonly pending: () => Send.Pending
  readonly entry: () => Changes.OperationEntry
  readonly out: Effect.Effect<void, Rejected | ProviderError>
  readonly finding: Work<Finding, Unsettled>
}

interface Moving extends Open {
  /** The attempt under which it was started. */
  readonly name: string
  readonly broadcasts: () => Fiber.Fiber<never, ProviderError>
  readonly waits: Map<Confirmations, Fiber.RuntimeFiber<Finding, JournalError | ProviderError>>
}

/** After the broadcast, what may pass is waited out. */
export const persist = <A>(effect: Work<A, JournalError | ProviderError>): Work<A, JournalError | ProviderError> =>
  Effect.flatMap(Provider.Provider, ({ pollInterval }) =>
    Effect.retry(effect, {
      while: (error) =>
        error._tag === "JournalError"
          ? !isLasting(error)
          : error.isTransient || (error._tag === "NodeError" && error.kind === "BlockNotFound"),
      schedule: Schedule.union(
        Schedule.exponential(Duration.toMillis(pollInterval) / 4),
        Schedule.spaced(16 * Duration.toMillis(pollInterval))
      )
    })
  )

const settle = (open: Open, confirmations: Confirmations): Work<Finding, JournalError | ProviderError> =>
  Effect.gen(function* () {
    const execution = yield* watch(open.entry, open.entry.since.number, confirmations)
    open.wasSeen = true
    // Every version is in the Journal before it is broadcast, so only a hash that is not known here needs it.
    const isKnown = Changes.versionOf(open.entry, execution.receipt.userOperation.hash)?.purpose === "send"
    const isComplete = isKnown || (yield* persist(reload(open)))
    const finding = yield* persist(findingOf(execution, JournalEntry.pendingOf(open.entry), open.entry, isComplete))
    const outcome = outcomeOf(finding, yield* Clock.currentTimeMillis)
    if (outcome !== undefined) {
      yield* Effect.catchAll(update(open, Changes.record(open.entry, outcome)), ({ message }) =>
        Effect.logWarning(`Cannot record the outcome of a user operation: ${message}`)
      )
    }
    return finding
  })

export class Driver {
  readonly #services: Services
  readonly #fork: Fork
  /** By attempt. */
  readonly #moving = new Map<string, Moving>()

  constructor(services: Services, fork: Fork) {
    this.#services = services
    this.#fork = fork
  }

  /** Sets a signed entry going, or joins it. Its author gives `release`, which runs when it is in a block or given up. */
  follow(
    journal: Journal.Journal,
    entry: Changes.OperationEntry,
    confirmations: Confirmations,
    release?: Effect.Effect<void>
  ): Work<Followed, never> {
    return Effect.map(Provider.Provider, (provider) => {
      const moving = this.#moving.get(entry.attempt) ?? this.#start(provider, journal, entry, release !== undefined)
      // Even its author may find it moving already, as when `recover` has just read it.
      if (release) this.#fork(Effect.ensuring(Fiber.await(this.#wait(provider, moving, 0)), release))
      const wait = this.#wait(provider, moving, confirmations)
      const pending = () => JournalEntry.pendingOf(moving.entry)
      return {
        pending,
        entry: () => moving.entry,
        out: Deferred.await(moving.out),
        // When the account's scope has closed nothing is broadcast any more, but the chain can still be watched.
        finding: Effect.flatMap(Fiber.await(wait), (exit) =>
          Exit.isInterrupted(exit) ? settle(moving, confirmations) : exit
        ).pipe(Effect.mapError((cause) => new Unsettled({ pending: pending(), cause })))
      }
    })
  }

  #run<A, E>(provider: Provider.Provider, { entry }: Open, work: Work<A, E>): Fiber.RuntimeFiber<A, E> {
    const { chainId, from, nonce, id } = entry
    return this.#fork(
      Effect.annotateLogs(Effect.provideService(work, Provider.Provider, provider), {
        chainId,
        from,
        nonce,
        key: keyOf(id)
      })
    )
  }

  #start(
    provider: Provider.Provider,
    journal: Journal.Journal,
    entry: Changes.OperationEntry,
    isAuthor: boolean
  ): Moving {
    const moving: Moving = {
      name: entry.attempt,
      services: this.#services,
      journal,
      entry,
      wasSeen: false,
      out: Deferred.unsafeMake(FiberId.none),
      broadcasts: () => broadcasts,
      waits: new Map()
    }
    const broadcasts = this.#run(provider, moving, keepMoving(moving, isAuthor))
    broadcasts.addObserver(() => Deferred.unsafeDone(moving.out, Effect.void))
    this.#moving.set(entry.attempt, moving)
    const inBlock = this.#wait(provider, moving, 0)
    const holding = Effect.zipRight(
      Submitter.holdOpen(() => moving.entry),
      Fiber.await(inBlock)
    )
    this.#run(provider, moving, Effect.scoped(holding))
    return moving
  }

  #wait(provider: Provider.Provider, moving: Moving, confirmations: Confirmations) {
    const { waits } = moving
    const known = waits.get(confirmations)
    if (known !== undefined) return known
    const wait = this.#run(
      provider,
      moving,
      Effect.raceFirst(settle(moving, confirmations), Effect.flatten(Fiber.await(moving.broadcasts())))
    )
    waits.set(confirmations, wait)
    wait.addObserver(() => {
      waits.delete(confirmations)
      if (waits.size > 0) return
      this.#moving.delete(moving.name)
      this.#fork(Fiber.interrupt(moving.broadcasts()))
    })
    return wait
  }
}
