// Keeps one user operation with the bundler, as `transition.ts` says.
import { ask, type Entry, type Journal, type JournalError } from "@effect-web3/journal"
import { Eth, NodeError, Provider, type ProviderError } from "@effect-web3/provider"
import { JournalEntry, Rejected } from "@effect-web3/send"
import { Clock, Deferred, Duration, Effect, Either, Exit, Option } from "effect"
import * as Changes from "./changes.js"
import { isSpent } from "./entryPoint.js"
import type { Price } from "./operation.js"
import type { Services } from "./prepare.js"
import { priceOf, quote, raised } from "./prices.js"
import { feesDemanded } from "./refusals.js"
import { type Action, type Answer, answerOf, held, type Progress, transition } from "./transition.js"
import { change, newest, nextVersion, purposeOf } from "./versions.js"

type Work<A, E = never> = Effect.Effect<A, E, Provider.Provider>

/** An operation that this process keeps moving. */
export interface Open {
  readonly services: Services
  readonly journal: Journal.Journal
  /** The newest that was read or written. */
  entry: Changes.OperationEntry
  /** Whether the chain has shown an event for its nonce. */
  wasSeen: boolean
  /** Ends when only the chain can decide, or when it is withdrawn. */
  readonly out: Deferred.Deferred<void, Rejected | ProviderError>
}

const warn = (what: string) => (error: { readonly message: string }) => Effect.logWarning(`${what}: ${error.message}`)

export const update = (open: Open, how: Changes.Change): Effect.Effect<boolean, JournalError> =>
  Effect.map(change(open.journal, open.entry, how), (stored) => adopt(open, stored))

/** Another process may have bumped or cancelled it. Tells whether the Journal has it. */
export const reload = (open: Open): Effect.Effect<boolean, JournalError> =>
  Effect.map(
    ask(open.journal, (journal) => journal.get(open.entry.id)),
    (stored) => adopt(open, stored)
  )

const adopt = (open: Open, stored: Entry | undefined): boolean => {
  const isIt = Changes.isSameSlot(stored, open.entry) && JournalEntry.isSigned(stored)
  if (isIt) open.entry = stored
  return isIt
}

/** The price of the next version. `undefined` when there is to be none. */
const priceFor = (
  { entry }: Open,
  action: Action,
  demanded: Partial<Price> | undefined
): Work<Price | undefined, ProviderError> =>
  Effect.gen(function* () {
    const { fees, purpose, signedAt } = newest(entry)
    const price = priceOf(fees)
    const owesCancel = purposeOf(entry) !== purpose
    const isDue = Math.abs((yield* Clock.currentTimeMillis) - signedAt) >= entry.bumpAfterMillis
    if (action === "Renew" && !isDue && !owesCancel) return undefined
    const mayRaise = owesCancel || entry.feeCap !== undefined
    const higher = mayRaise
      ? raised(price, (yield* quote).market, owesCancel ? undefined : entry.feeCap, demanded)
      : undefined
    if (action === "Resign" && !owesCancel) return price
    if (higher === undefined && isDue)
      yield* Effect.logWarning("A user operation waits, and its fees may not be raised")
    return higher
  })

const broadcast = (open: Open): Effect.Effect<Answer> =>
  Effect.match(
    Effect.suspend(() => open.services.bundler.send(newest(open.entry).raw!)),
    { onSuccess: () => held, onFailure: answerOf }
  )

const untraced = new NodeError({
  kind: "Unknown",
  method: "eth_getLogs",
  message: "The EntryPoint counts its nonce as used, and the node shows no event for it"
})

const takenBack: Answer = {
  _tag: "Withdrawn",
  error: new NodeError({
    kind: "Unknown",
    method: "eth_sendUserOperation",
    message: "The bundler refused it, and the process that signed it has taken it back. Repeat its key"
  })
}

/** A recorded outcome is undone only when another block is seen at its height, and never by lag. */
const noteReorg = (open: Open): Work<void, JournalError | ProviderError> =>
  Effect.gen(function* () {
    const { outcome } = open.entry
    if (outcome === undefined) return
    const block = yield* Eth.getBlockByNumber(outcome.blockNumber)
    if (Option.exists(block, ({ hash }) => hash !== outcome.blockHash))
      yield* update(open, Changes.undo(open.entry, outcome))
  })

/** What is in the Journal is offered whatever else fails, and no version before it is there. */
const perform = (open: Open, action: Action, last: Answer, isAuthor: boolean): Work<Answer> =>
  Effect.gen(function* () {
    if (yield* Effect.orElseSucceed(isSpent(open.entry), () => false)) {
      return open.wasSeen ? held : ({ _tag: "Untraced", error: untraced } as const)
    }
    const read = yield* Effect.either(
      isAuthor || open.entry.isShared ? reload(open) : update(open, Changes.share(open.entry))
    )
    // Its author may be taking it back.
    if (!isAuthor && !open.entry.isShared) {
      if (Either.isLeft(read))
        yield* Effect.catchAll(Exit.fromEither(read), warn("Cannot take up a user operation yet"))
      return Either.isRight(read) ? takenBack : held
    }
    yield* Effect.catchAll(noteReorg(open), warn("Cannot tell whether a reorg has undone a user operation"))
    const before = newest(open.entry)
    if (Either.getOrElse(read, () => false)) {
      yield* Effect.gen(function* () {
        const { entry } = open
        const price = yield* priceFor(open, action, last._tag === "Underpriced" ? feesDemanded(last.error) : undefined)
        if (price === undefined) return
        yield* update(open, Changes.append(entry, yield* nextVersion(open.services, entry, purposeOf(entry), price)))
      }).pipe(Effect.catchAll(warn("Cannot sign a user operation anew")))
    }
    const isUnraised = action === "Raise" && last._tag === "Underpriced" && newest(open.entry).hash === before.hash
    return isUnraised ? { ...last, canRaise: false } : yield* broadcast(open)
  })

/** Whether the Journal has let go of it. */
const withdraw = (open: Open, error: ProviderError): Effect.Effect<boolean> => {
  const { entry } = open
  const refused = error._tag === "NodeError" ? entry.versions : entry.versions.slice(0, -1)
  // Another bundler would take the same bytes, unless the fault is in them.
  const isMinable = entry.versions.length > 1 || !/\bAA[23]4\b/.test(error.message)
  return Effect.match(update(open, Changes.withdraw(entry, refused, isMinable)), {
    onSuccess: (isKept) => !isKept,
    onFailure: () => false
  })
}

/** Goes on until it is interrupted, and fails with what cannot be cured. Only its author may withdraw an operation. */
export const keepMoving = (open: Open, isAuthor: boolean): Work<never, ProviderError> =>
  Effect.gen(function* () {
    const pollMillis = Duration.toMillis((yield* Provider.Provider).pollInterval)
    let progress: Progress = { isOut: !isAuthor, misses: 0, strikes: 0 }
    let answer = yield* isAuthor ? broadcast(open) : perform(open, "Renew", held, false)
    while (true) {
      const [after, step] = transition(progress, answer, { pollMillis, bumpAfterMillis: open.entry.bumpAfterMillis })
      progress = after
      if (progress.isOut) yield* Deferred.succeed(open.out, undefined)
      if (step._tag === "Act") {
        if ("error" in answer && answer._tag !== "Untraced")
          yield* warn("The bundler has not taken a user operation yet")(answer.error)
        yield* Effect.sleep(step.afterMillis)
        answer = yield* perform(open, step.action, answer, isAuthor)
      } else if (step._tag === "GiveUp") return yield* Effect.fail(step.error)
      else if (yield* withdraw(open, step.error)) {
        const { error } = step
        yield* Deferred.fail(
          open.out,
          error._tag === "NodeError" ? new Rejected({ kind: error.kind, cause: error }) : error
        )
        return yield* Effect.fail(error)
      } else progress = { ...progress, isOut: true }
    }
  })
