// Carries out what `transition.ts` decides, and says what came of it. It decides nothing.

import { type Account, AccountError } from "@effect-web3/account"
import {
  ask,
  type Entry,
  type Journal,
  type JournalError,
  laneOf,
  type Nonces,
  type Version
} from "@effect-web3/journal"
import { Hex } from "@effect-web3/primitives"
import { Eth, InvalidResponse, type Provider, type ProviderError } from "@effect-web3/provider"
import { Cause, Effect, Exit, Fiber, Option } from "effect"
import { hashesOf, transactionOf, versionsFor } from "../entry.js"
import * as Changes from "../journal/changes.js"
import type { Rpc, Runtime } from "../runtime.js"
import * as telemetry from "../telemetry.js"
import type { Node } from "./node.js"
import type { Answered, Event, Report, State, Task, Write } from "./state.js"

/** What a caller lends to a send. The send may outlive any of it. */
export interface Services {
  readonly provider: Provider.Provider
  readonly journal: Journal.Journal
  readonly signer: Account.Signer
  /** The last word on whether the send's first version is signed. */
  readonly beforeSigning?: Effect.Effect<void, JournalError> | undefined
  /** Hears of each version of the send itself, once that is stored. */
  readonly onSigned?: ((hash: Hex) => Effect.Effect<void>) | undefined
}

export interface Job {
  readonly runtime: Runtime
  readonly node: Node
  readonly state: State
  readonly labels: telemetry.Labels
  /** Those of its latest caller, and then those of the one before, for when they fail. */
  readonly services: readonly [Services, ...Array<Services>]
  readonly queue: () => Pick<Answered, "wasQueued" | "isPoolTight">
}

type Failure = Extract<Event, { _tag: "Failed" }>["error"]

/** Asks the Journal that has the send. It may have been closed, and opened again by a later caller. */
export const inJournal = <A>(
  [{ journal }, former]: Job["services"],
  question: (journal: Journal.Journal) => Effect.Effect<A, JournalError>
): Effect.Effect<A, JournalError> =>
  former === undefined || former.journal === journal
    ? ask(journal, question)
    : Effect.catchAll(ask(journal, question), (error) =>
        // Only `Closed` ends the writes, so it takes both to say it.
        Effect.mapError(ask(former.journal, question), (second) => (error.reason === "Closed" ? second : error))
      )

// A signer that hangs would block every later nonce.
export const signingLimitMillis = 120_000

const signerFailed = (message: string, cause?: unknown): Effect.Effect<never, AccountError> =>
  Effect.fail(new AccountError({ reason: "SignerFailed", message, cause }))

const signWith = ({ runtime, state }: Job, signer: Account.Signer, terms: Omit<Version, "signedAt">) =>
  Effect.suspend((): Effect.Effect<Version, AccountError> => {
    const { purpose, fees, gasLimit } = terms
    const unsigned = { purpose, fees, gasLimit, signedAt: runtime.wallTime() }
    if (signer._tag === "Node") return Effect.succeed(unsigned)
    const signing = runtime.fork(Effect.suspend(() => signer.signTransaction(transactionOf(state.entry, terms))))
    let isLate = false
    const callOff = runtime.alarms.set(runtime.alarms.now() + signingLimitMillis, () => {
      isLate = true
      Effect.runSync(Fiber.interruptFork(signing))
    })
    return Effect.flatMap(Fiber.await(signing), (exit) => {
      callOff()
      if (Exit.isSuccess(exit)) return Effect.succeed({ raw: exit.value, hash: Hex.keccak256(exit.value), ...unsigned })
      if (isLate) return signerFailed(`The signer took over ${signingLimitMillis / 60_000} minutes`)
      const cause = Cause.squash(exit.cause)
      return cause instanceof AccountError ? Effect.fail(cause) : signerFailed("The signer failed to sign", cause)
    })
  })

const sign = (job: Job, terms: Omit<Version, "signedAt">): Effect.Effect<Version, AccountError> => {
  const [{ signer }, former] = job.services
  return former === undefined || former.signer === signer
    ? signWith(job, signer, terms)
    : Effect.catchAll(signWith(job, signer, terms), (error) =>
        Effect.mapError(signWith(job, former.signer, terms), () => error)
      )
}

const ready = (job: Job): Effect.Effect<void, JournalError> => inJournal(job.services, (journal) => journal.ready)

const broadcast: (job: Job, index: number) => Effect.Effect<Event, Failure, Provider.Provider> = Effect.fnUntraced(
  function* (job, index) {
    const { entry, exposure, rounds } = job.state
    const version = entry.versions[index]!
    // The write before a first round has checked the store. One that was closed still has what it was told.
    if (exposure !== "Out" && rounds > 1) {
      yield* Effect.catchIf(
        ready(job),
        ({ reason }) => reason === "Closed",
        () => Effect.void
      )
    }
    // A node signed it for an earlier run, and this one has the key.
    const offer =
      job.node.broadcast(entry, version, job.services[0].signer) ??
      Eth.sendRawTransaction((yield* sign(job, version)).raw!)
    const queue = job.queue()
    return yield* Effect.match(offer, {
      onFailure: (error): Event => ({ _tag: "Answered", error, ...queue }),
      onSuccess: (hash): Event => ({ _tag: "Answered", hash, ...queue })
    })
  }
)

const inspectedVersions = 4

const isHeld = (entry: Entry): Rpc<boolean> => {
  const own = versionsFor(entry, "send").slice(-inspectedVersions)
  const hashes = hashesOf([...own, ...(entry.earlier ?? []).map(({ version }) => version)])
  return Effect.map(Effect.forEach(new Set(hashes), Eth.getTransactionByHash), (found) =>
    found.some(Option.exists(({ from, nonce }) => from === entry.from && nonce === entry.nonce))
  )
}

const inspect = (entry: Entry, before: Extract<Task, { _tag: "Inspect" }>["before"]): Rpc<Event> => {
  const count = (block: "latest" | "pending", isWanted: boolean): Rpc<number | undefined> =>
    isWanted ? Eth.getTransactionCount(entry.from, block) : Effect.succeed(undefined)
  return Effect.map(
    Effect.all(
      {
        isHeld: isHeld(entry),
        minedCount: count("latest", before !== "Broadcast"),
        pendingCount: count("pending", before === "Unblock")
      },
      { concurrency: "unbounded" }
    ),
    (found): Event => ({ _tag: "Inspected", ...found })
  )
}

const quote = (job: Job, purpose: Version["purpose"]): Effect.Effect<Event, Failure, Provider.Provider> =>
  Effect.gen(function* () {
    const { entry } = job.state
    // A version that cannot be stored is not worth a signature.
    yield* ready(job)
    const { market } = yield* Effect.flatten(job.node.quote)
    const gasLimit = versionsFor(entry, purpose).at(-1)?.gasLimit ?? (yield* job.node.forNothing(entry.from))
    return { _tag: "Quoted", market, gasLimit }
  })

const attempt = (job: Job, task: Task): Effect.Effect<Event, Failure, Provider.Provider> => {
  const { entry } = job.state
  switch (task._tag) {
    case "Quote":
      return quote(job, task.purpose)
    case "Sign": {
      const signing = Effect.map(sign(job, task.version), (version): Event => ({ _tag: "Signed", version }))
      return task.index === 0
        ? Effect.zipRight(job.services[0].beforeSigning ?? Effect.void, signing)
        : Effect.withSpan(signing, "web3.bump", { attributes: telemetry.attributesOf(entry) })
    }
    case "Broadcast":
      return broadcast(job, task.indexes[0]!)
    case "Inspect":
      return inspect(entry, task.before)
  }
}

/** A defect, such as one in a wrapper of the Provider, says nothing of what reached the node. */
const unclear = (job: Job, task: Task, cause: Cause.Cause<Failure>): Event => {
  const failure = Option.getOrUndefined(Cause.failureOption(cause))
  if (failure !== undefined) return { _tag: "Failed", error: failure }
  const error: ProviderError = new InvalidResponse({
    method: "send",
    detail: `the request died: ${Cause.squash(cause)}`
  })
  return task._tag === "Broadcast" ? { _tag: "Answered", error, ...job.queue() } : { _tag: "Failed", error }
}

export const perform = (job: Job, task: Task): Effect.Effect<Event, never, Provider.Provider> =>
  Effect.catchAllCause(
    Effect.suspend(() => attempt(job, task)),
    (cause) => Effect.succeed(unclear(job, task, cause))
  )

/** `nonces` are the lane's after the write. */
export const store = (job: Job, write: Write): Effect.Effect<{ readonly event: Event; readonly nonces?: Nonces }> => {
  const { entry } = job.state
  const change = write._tag === "Save" ? Changes.save(write.update) : Changes.withdraw(entry, write.leftover)
  return Effect.matchEffect(
    inJournal(job.services, (journal) => journal.modify(laneOf(entry), entry.id, change)),
    {
      onFailure: (error) => Effect.succeed({ event: { _tag: "NotWritten", error } as const }),
      onSuccess: ({ entry: stored, nonces }) =>
        Effect.as(announce(job, stored), { event: { _tag: "Written", entry: stored } as const, nonces })
    }
  )
}

const announce = (
  { services: [{ onSigned }], state: { entry } }: Job,
  stored: Entry | undefined
): Effect.Effect<void> => {
  const latest = stored?.attempt === entry.attempt ? stored.versions.at(-1) : undefined
  const isNew =
    latest?.purpose === "send" && latest.hash !== undefined && !hashesOf(entry.versions).includes(latest.hash)
  return isNew && onSigned ? Effect.asVoid(Effect.exit(onSigned(latest.hash))) : Effect.void
}

export const tell = ({ state: { entry }, labels }: Job, { level, message, counter }: Report): Effect.Effect<void> => {
  if (counter !== undefined) (counter === "bumps" ? telemetry.bumps : telemetry.rebroadcasts).unsafeUpdate(1, labels)
  const log = level === "Info" ? Effect.logInfo(message) : Effect.logWarning(message)
  return Effect.annotateLogs(log, telemetry.attributesOf(entry))
}
