// The Submitter of a smart account: the key, the estimate, and the bundler.
import { randomUUID } from "node:crypto"
import { ask, type Entry, idOf, isMined, type Journal, KeyConflict, orConflict } from "@effect-web3/journal"
import { Provider } from "@effect-web3/provider"
import { JournalEntry, type SendError, Submitter, Unsettled } from "@effect-web3/send"
import { InvalidRequest, type Params } from "@effect-web3/transaction"
import { Duration, Effect, Either, Exit, Fiber, Option, Scope } from "effect"
import * as Changes from "./changes.js"
import type { Followed } from "./driver.js"
import { isSpent } from "./entryPoint.js"
import { commit, draft, type Placed, type Starting } from "./launch.js"
import { cancel, recoverOnce, type Sender } from "./operator.js"
import { conclude } from "./outcome.js"
import { change } from "./versions.js"
import { watch } from "./watch.js"

/** How long a node gets to show again what the Journal says, in poll intervals. */
const pollsToConfirm = 64

const unsupported: ReadonlyArray<readonly [keyof Params, string]> = [
  ["nonce", "A smart account's nonces are the EntryPoint's, so it cannot be chosen"],
  ["accessList", "A user operation has none"],
  ["authorizationList", "A user operation carries none. Send it with a key"]
]

const requireSupported = (params: Params): Effect.Effect<void, InvalidRequest> => {
  const [field, problem] =
    params.to === null
      ? ["to", "A smart account cannot create a contract. Call a factory, or deploy with a key"]
      : (unsupported.find(([name]) => params[name] !== undefined) ?? [])
  return field === undefined ? Effect.void : Effect.fail(new InvalidRequest({ field, problem: problem! }))
}

const isOperation = (entry: Entry): entry is Changes.OperationEntry => entry.operation !== undefined

/** Whether another operation has this entry's nonce for good. The Journal's word is not enough to pay again on. */
const isReplacedForGood = (entry: Entry): Starting<boolean, never> =>
  Effect.gen(function* () {
    if (!isOperation(entry) || entry.outcome === undefined || isMined(entry) || JournalEntry.staysCancelled(entry))
      return false
    const final = yield* Submitter.finalHeight
    if (entry.outcome.blockNumber > final) return false
    const limit = Duration.times((yield* Provider.Provider).pollInterval, pollsToConfirm)
    const { receipt } = (yield* Submitter.atMost(watch(entry, entry.since.number, 0), limit))?.value ?? {}
    return (
      receipt !== undefined &&
      receipt.blockNumber <= final &&
      Changes.versionOf(entry, receipt.userOperation.hash)?.purpose !== "send"
    )
  })

const differences = <Reason>({ services, order }: Placed<Reason>, entry: Entry): Effect.Effect<ReadonlyArray<string>> =>
  Effect.map(JournalEntry.differences(entry.content, order.content), (fields) => [
    ...(entry.chainId === order.chainId ? [] : ["chainId"]),
    ...(entry.from !== services.address
      ? ["from"]
      : entry.operation?.entryPoint !== services.entryPoint
        ? ["kind"]
        : []),
    ...fields
  ])

/** A refused key tries again at its nonce, so that its earlier tries cannot be executed too. `undefined` when its id is in use. */
const launch = <Reason>(
  { driver, turns, fork }: Sender,
  placed: Placed<Reason>,
  refused?: Changes.OperationEntry
): Starting<Followed | undefined, Reason> =>
  Effect.uninterruptibleMask((restore) =>
    Effect.gen(function* () {
      const { confirmations = 0, poolLimit } = placed.order.params
      const provider = yield* Provider.Provider
      const turn = yield* Scope.make()
      const release = Scope.close(turn, Exit.void)
      const drafting = Effect.zipRight(
        Effect.provideService(
          Submitter.holdOpen(() => undefined),
          Scope.Scope,
          turn
        ),
        Effect.flatMap(turns.take(turn, poolLimit, refused && BigInt(refused.operation.nonce)), (nonce) =>
          draft(placed, nonce, refused)
        )
      )
      const drafted = yield* Effect.onError(restore(drafting), () => release)
      // Once it is in the Journal it must be moved, whether or not the caller stays.
      const starting = Effect.flatMap(commit(placed, drafted, refused), (entry) =>
        entry ? driver.follow(placed.journal, entry, confirmations, release) : Effect.as(release, undefined)
      )
      const fiber = fork(
        Effect.provideService(
          Effect.onError(starting, () => release),
          Provider.Provider,
          provider
        )
      )
      const exit = yield* restore(Fiber.await(fiber))
      if (!Exit.isInterrupted(exit)) return yield* exit
      const [entry, version] = drafted
      return yield* new Unsettled({ pending: JournalEntry.pendingOf({ ...entry, versions: [version] }) })
    })
  )

/** The operation that a key stands for: the one in the Journal, or a new one. */
const followKey = <Reason>(sender: Sender, placed: Placed<Reason>, key: string): Starting<Followed, Reason> =>
  Effect.gen(function* () {
    const { journal, id, order } = placed
    let failure: SendError<Reason> | undefined
    while (true) {
      const entry = yield* Effect.mapError(
        ask(journal, () => journal.get(id)),
        orConflict(key)
      )
      const fields = entry === undefined ? [] : yield* differences(placed, entry)
      if (entry !== undefined && JournalEntry.isSigned(entry)) {
        if (entry.chainId === order.chainId && (yield* isReplacedForGood(entry)))
          yield* change(journal, entry, JournalEntry.forget(entry))
        else if (fields.length > 0 || !isOperation(entry)) return yield* new KeyConflict({ key, fields })
        else {
          const { hash, purpose } = entry.versions.at(-1)!
          if (order.onSigned && entry.outcome === undefined && purpose === "send") yield* order.onSigned(hash!)
          return yield* sender.driver.follow(journal, entry, order.params.confirmations ?? 0)
        }
      } else if (entry !== undefined && entry.outcome === undefined) {
        // It is about to get its version, or its author has died.
        yield* Effect.sleep((yield* Provider.Provider).pollInterval)
        yield* change(journal, entry, JournalEntry.evict(entry))
      } else if (entry !== undefined && (fields.length > 0 || !isOperation(entry))) {
        if (JournalEntry.isRefusedButMinable(entry)) return yield* new KeyConflict({ key, fields, wasRefused: true })
        yield* change(journal, entry, JournalEntry.forget(entry))
      } else if (entry !== undefined && isOperation(entry) && (yield* isSpent(entry))) {
        yield* change(journal, entry, Changes.reopen(entry))
      } else {
        if (failure !== undefined) return yield* Effect.fail(failure)
        const launched = yield* Effect.either(launch(sender, placed, entry as Changes.OperationEntry | undefined))
        // The estimate may have failed just because this very payment has been made meanwhile.
        failure = Option.getOrUndefined(Either.getLeft(launched))
        if (failure?._tag === "Unsettled") return yield* failure
        const found = Either.getOrUndefined(launched)
        if (found !== undefined) return found
      }
    }
  })

const submissionOf = <Reason>(
  sender: Sender,
  { journal, order }: Placed<Reason>,
  followed: Followed,
  timeLeft: Effect.Effect<number | undefined>,
  provider: Provider.Provider
): Submitter.Submission<Reason> => {
  const outcomeOf = ({ finding, pending }: Followed, timeout: Params["timeout"]) =>
    Effect.flatMap(Submitter.within(timeout, pending)(finding), (found) => conclude(found, pending(), order.method))
  return {
    pending: followed.pending,
    hash: Effect.sync(() => followed.pending().hashes.at(-1) ?? followed.entry().versions[0]!.hash!),
    outcome: Effect.flatMap(timeLeft, (timeout) => outcomeOf(followed, timeout)),
    wait: ({ confirmations = 0, timeout }) =>
      Effect.flatMap(sender.driver.follow(journal, followed.entry(), confirmations), (again) =>
        outcomeOf(again, timeout)
      ),
    cancel: Effect.suspend(() => cancel(sender, journal, followed.entry())).pipe(
      Effect.catchAll(({ message }) => Effect.logWarning(`Cannot cancel a user operation yet: ${message}`)),
      Effect.provideService(Provider.Provider, provider)
    )
  }
}

export const submitterOf =
  (sender: Sender): Submitter.Submitter =>
  (order) =>
    Effect.gen(function* () {
      const { key, chainId, params } = order
      yield* requireSupported(params)
      const journal: Journal.Journal = order.journal ?? sender.ownJournal
      yield* ask(journal, () => journal.ready)
      yield* recoverOnce(sender, journal, chainId)
      const placed = {
        services: sender.services,
        order,
        journal,
        id: key === undefined ? `send:${randomUUID()}` : idOf(key)
      }
      const followed = (yield* key === undefined ? launch(sender, placed) : followKey(sender, placed, key))!
      const clock = yield* Effect.clock
      const now = (): number => Number(clock.unsafeCurrentTimeNanos()) / 1e6
      const deadline = now() + Duration.toMillis(params.timeout ?? Infinity)
      yield* Submitter.within(params.timeout, followed.pending)(followed.out)
      const timeLeft = Effect.sync(() => (deadline === Infinity ? undefined : Math.max(0, deadline - now())))
      return submissionOf(sender, placed, followed, timeLeft, yield* Provider.Provider)
    })
