import type { Hex } from "@effect-web3/primitives"
import { Provider, type Receipt } from "@effect-web3/provider"
import { Journal, type JournalError, type KeyConflict, Send, Submitter } from "@effect-web3/send"
import { Cause, Context, Effect, Metric, Option, Predicate } from "effect"
import { DeployConflict, DeployError } from "../Errors.js"
import { type AnyRecord, isName } from "./records.js"
import { keyOf, supervise, Within } from "./sends.js"
import { inMemory, onFiles, type Store } from "./store.js"

/** What happens to a name. `Sent` comes again after a fee bump, and `Voided` after a reset of a local chain. */
export type Progress =
  | { readonly _tag: "Voided"; readonly name: string }
  | { readonly _tag: "Skipped"; readonly name: string; readonly record: AnyRecord | undefined }
  | { readonly _tag: "Failed"; readonly name: string }
  | { readonly _tag: "Sent"; readonly name: string; readonly hash: Hex }
  | { readonly _tag: "Confirmed"; readonly name: string; readonly record: AnyRecord; readonly receipt: Receipt }

/** Where the records are. */
export interface Location {
  /** Default: `deployments`. */
  readonly directory?: string | undefined
}

/** The options of `layer`. */
export interface Options extends Location {
  /** Names to do again, though they are recorded. */
  readonly redo?: ReadonlyArray<string> | undefined
  readonly onProgress?: ((progress: Progress) => Effect.Effect<void>) | undefined
  /**
   * With `false`, the records are read and nothing is written. Sends still go out, so it is for a fork or a test. One
   * through any other Provider than the run's is refused.
   */
  readonly persist?: boolean | undefined
}

export const directoryOf = ({ directory = "deployments" }: Location): string => directory

export const RunKey: unique symbol = Symbol.for("@effect-web3/deploy/Run")

/** A run of a deploy script. */
export interface Deploy {
  readonly chainId: number
  readonly [RunKey]: Run
}

export const Tag: Context.Tag<Deploy, Deploy> = Context.GenericTag("@effect-web3/deploy/Deploy")

export interface Run {
  readonly directory: string
  readonly isDry: boolean
  readonly store: Store
  readonly supervisor: Submitter.Wrapper
  readonly provider: Provider.Provider
  /** A name leaves this set once it has been done again. */
  readonly redo: Set<string>
  readonly report: (progress: Progress) => Effect.Effect<void>
  readonly locks: Map<string, Effect.Semaphore>
}

const outcomes = Metric.frequency("web3_deploy_steps_total", { description: "Deploy steps, by what happened to them" })

export const open = (options: Options) =>
  Effect.gen(function* () {
    const provider = yield* Provider.Provider
    const chainId = yield* provider.chainId
    const outer = Option.getOrUndefined(yield* Effect.serviceOption(Tag))
    // Inside a dry run, this one would write a fork's addresses into real records, or send on a real chain.
    if (outer && (outer.chainId === chainId || outer[RunKey].isDry)) {
      return yield* new DeployError({
        reason: "Invalid",
        message: "Deploy.layer is used inside another run. Remove it: the command provides one, and takes --directory."
      })
    }
    const isDry = options.persist === false
    const redo = new Set(options.redo)
    const directory = directoryOf(options)
    const store = yield* (isDry ? inMemory : onFiles)(directory, chainId, redo)
    const report = (progress: Progress) =>
      Effect.zipRight(Metric.update(outcomes, progress._tag), options.onProgress?.(progress) ?? Effect.void)

    for (const name of redo) {
      const status = Effect.provideService(Send.status(keyOf(name, 0)), Journal.Journal, store.journal)
      if (store.records.has(name) || store.voided.includes(name) || Option.isSome(yield* status)) continue
      const known = [...store.records.keys()].join(", ") || "none"
      return yield* new DeployError({
        reason: "NotRecorded",
        message: `There is no ${JSON.stringify(name)} to redo. The recorded names are: ${known}.`
      })
    }
    yield* Effect.forEach(store.voided, (name) => report({ _tag: "Voided", name }))

    const supervisor = yield* supervise({
      chainId,
      journal: store.journal,
      onlyThrough: isDry ? provider : undefined,
      onSigned: (name, hash) => report({ _tag: "Sent", name, hash })
    })
    const run: Run = { directory, isDry, store, supervisor, provider, redo, report, locks: new Map() }
    return Context.make(Tag, { chainId, [RunKey]: run }).pipe(
      Context.add(Journal.Journal, store.journal),
      Context.add(Submitter.Wrappers, [supervisor])
    )
  })

/** Runs the work of a name on the run's chain and Journal, after any other use of that name. */
export const named = <A, E, R>(
  span: string,
  name: string,
  work: (run: Run) => Effect.Effect<A, E, R>
): Effect.Effect<A, E | DeployError, Exclude<Exclude<R, Journal.Journal>, Provider.Provider> | Deploy> =>
  Effect.gen(function* () {
    if (!isName(name)) {
      return yield* new DeployError({
        reason: "Invalid",
        message: "A contract or a step needs a name first, of 1 to 200 printable characters."
      })
    }
    const within = yield* Within
    if (within.includes(name)) {
      return yield* new DeployError({
        reason: "Invalid",
        message: `"${name}" is used inside a step of that name. Give each its own.`
      })
    }
    const run = (yield* Tag)[RunKey]
    const wrappers = yield* Submitter.Wrappers
    if (!run.locks.has(name)) run.locks.set(name, Effect.unsafeMakeSemaphore(1))
    return yield* work(run).pipe(
      Effect.tapErrorCause((cause) =>
        Cause.isInterruptedOnly(cause) ? Effect.void : run.report({ _tag: "Failed", name })
      ),
      run.locks.get(name)!.withPermits(1),
      Effect.provideService(Within, [...within, name]),
      Effect.provideService(
        Submitter.Wrappers,
        wrappers.includes(run.supervisor) ? wrappers : [...wrappers, run.supervisor]
      ),
      Effect.provideService(Journal.Journal, run.store.journal),
      Effect.provideService(Provider.Provider, run.provider)
    )
  }).pipe(Effect.withSpan(span, { attributes: { name }, captureStackTrace: false }))

/** The record that a name must agree with, unless it is to be done again. */
export const binding = (run: Run, name: string): AnyRecord | undefined =>
  run.redo.has(name) ? undefined : run.store.records.get(name)

export const finish = (run: Run, name: string, record: AnyRecord, receipt: Receipt | undefined) =>
  Effect.gen(function* () {
    yield* run.store.save(name, record)
    run.redo.delete(name)
    yield* run.report(receipt ? { _tag: "Confirmed", name, record, receipt } : { _tag: "Skipped", name, record })
  }).pipe(Effect.uninterruptible)

const isKeyConflict = (error: unknown, key: string): error is KeyConflict =>
  Predicate.isTagged(error, "KeyConflict") && (error as KeyConflict).key === key

/** The `once` key to send under. It is open if an earlier run sent under it, and did not live to record that. */
export interface Attempt {
  readonly key: string
  readonly isOpen: boolean
}

const latestAttempt = (name: string) =>
  Effect.gen(function* () {
    let latest: Send.Status | undefined
    for (let count = 0; ; count++) {
      const status = yield* Send.status(keyOf(name, count))
      if (Option.isNone(status)) return { count, latest }
      latest = status.value
    }
  })

/** Joins the open attempt of a name if there is one, and otherwise makes the next. */
export const attempting = <A, E, R>(
  run: Run,
  name: string,
  attempt: (attempt: Attempt) => Effect.Effect<A, E, R>
): Effect.Effect<A, E | DeployConflict | DeployError | JournalError, R | Journal.Journal> =>
  Effect.gen(function* () {
    const { count, latest } = yield* latestAttempt(name)
    const recorded = run.store.records.get(name)?.transaction
    // The record may be newer than this Journal, as when someone else has done the name again.
    const isUnrecorded =
      latest?._tag === "Mined" && latest.hash !== recorded?.hash && latest.blockNumber > (recorded?.blockNumber ?? -1n)
    const isOpen = isUnrecorded || latest?._tag === "Pending"

    const next = Effect.suspend(() => {
      const key = keyOf(name, count)
      const message = `"${name}" made two sends, and a step may make one. The first went out. Give each a step.`
      const first = attempt({ key, isOpen: false })
      // An account without funds was refused, and the script is run again with another.
      const afterRefusal = Effect.catchIf(
        first,
        (error) => isKeyConflict(error, key) && error.wasRefused === true,
        () => Effect.zipRight(Effect.ignore(Send.release(key)), first)
      )
      return Effect.mapError(afterRefusal, (error) =>
        isKeyConflict(error, key) ? new DeployError({ reason: "Invalid", message }) : error
      )
    })
    if (!isOpen) return yield* next

    const key = keyOf(name, count - 1)
    return yield* Effect.catchAll(
      attempt({ key, isOpen }),
      (error): Effect.Effect<A, E | DeployConflict | DeployError, R | Journal.Journal> => {
        // The account was used for something else between the runs, and that took the nonce.
        if (Predicate.isTagged(error, "Replaced")) return next
        if (!isKeyConflict(error, key)) return Effect.fail(error)
        return run.redo.has(name) ? next : new DeployConflict({ step: name, fields: error.fields })
      }
    )
  })
