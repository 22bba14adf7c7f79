// What all work under a name has in common.
import { Provider, type ProviderError, type Receipt } from "@effect-web3/provider"
import { Journal, Submitter } from "@effect-web3/send"
import { Cause, Effect } from "effect"
import { DeployConflict, DeployError } from "../Errors.js"
import { type AnyRecord, isName } from "./records.js"
import { publish } from "./safe/publish.js"
import { type Deploy, type Run, RunKey, stopScript, Tag, Within } from "./state.js"

export const invalid = (message: string): DeployError => new DeployError({ reason: "Invalid", message })

/** Runs the work of a name on the run's chain and Journal, after any other use of that name. */
export const named = <A, E, R>(
  span: string,
  name: string,
  work: (run: Run) => Effect.Effect<A, E, R>
): Effect.Effect<A, E | DeployError, Exclude<Exclude<R, Journal.Journal>, Provider.Provider> | Deploy> =>
  Effect.gen(function* () {
    if (!isName(name))
      return yield* invalid("A contract or a step needs a name first, of 1 to 200 printable characters.")
    const within = yield* Within
    if (within.includes(name)) return yield* invalid(`"${name}" is used inside a step of that name. Give each its own.`)
    const run = (yield* Tag)[RunKey]
    const wrappers = yield* Submitter.Wrappers
    if (!run.locks.has(name)) run.locks.set(name, Effect.unsafeMakeSemaphore(1))
    return yield* work(run).pipe(
      Effect.mapErrorCause(Cause.map((error) => run.abis.explain(error))),
      Effect.tapErrorCause((cause) =>
        Cause.isInterruptedOnly(cause) ? Effect.void : run.report({ _tag: "Failed", name })
      ),
      run.locks.get(name)!.withPermits(1),
      Effect.provideService(Within, [...within, name]),
      Effect.provideService(
        Submitter.Wrappers,
        wrappers.includes(run.supervisor) ? wrappers : [...wrappers, run.supervisor]
      ),
      Effect.provideService(Journal.Journal, run.earlier.journal),
      Effect.provideService(Provider.Provider, run.provider)
    )
  }).pipe(Effect.withSpan(span, { attributes: { name }, captureStackTrace: false }))

/** The record that a name must agree with, unless it is to be done again. */
export const recordToMatch = (run: Run, name: string): AnyRecord | undefined =>
  run.redo.has(name) ? undefined : run.store.records.get(name)

/** Fails, unless the run is only listing its conflicts. */
export const conflict = (run: Run, step: string, fields: ReadonlyArray<string>): Effect.Effect<void, DeployConflict> =>
  Effect.suspend(() => {
    const error = new DeployConflict({ step, fields })
    run.conflicts?.push(error)
    return run.conflicts ? Effect.void : Effect.fail(error)
  })

/** Ends the run if a Safe has yet to do something, since what comes next may depend on that. */
export const stopIfSafeMustAct = (run: Run): Effect.Effect<void, DeployError | ProviderError> =>
  Effect.suspend(() => (run.batch.calls.size === 0 ? Effect.void : Effect.zipRight(stopScript, publish(run))))

export const save = (run: Run, name: string, record: AnyRecord): Effect.Effect<void, DeployError> =>
  Effect.suspend(() => (run.conflicts ? Effect.void : run.store.save(name, record)))

/** Records a name as done: by this receipt, or without one by someone else. */
export const finish = (
  run: Run,
  name: string,
  record: AnyRecord,
  receipt: Receipt | undefined,
  note?: string
): Effect.Effect<void, DeployError> =>
  Effect.gen(function* () {
    yield* save(run, name, record)
    run.redo.delete(name)
    yield* run.report(
      receipt
        ? { _tag: "Confirmed", name, record, receipt, call: run.descriptions.get(name) }
        : { _tag: "Skipped", name, record, isAdopted: true, note }
    )
  }).pipe(Effect.uninterruptible)
