// Runs a whole script, and so knows where it ends.
import { Provider, type ProviderError } from "@effect-web3/provider"
import type { Journal, JournalError } from "@effect-web3/send"
import { Deferred, Effect, Layer, Logger, LogLevel } from "effect"
import { DeployConflict, type DeployError } from "../Errors.js"
import { type Options, open } from "./run.js"
import { publish } from "./safe/publish.js"
import { type Deploy, type Run, RunKey, Stop, Tag } from "./state.js"

/** A script may wait for the effect of a step that is now passed over. */
const longestSurvey = "1 minute"

/** Runs the script again, past each conflict and with nothing sent, as far as it gets. */
const withOthers = <R>(
  run: Run,
  first: DeployConflict,
  script: Effect.Effect<unknown, unknown, R>
): Effect.Effect<never, DeployConflict, R> =>
  Effect.gen(function* () {
    const found: Array<DeployConflict> = []
    run.conflicts = found
    run.batch.calls.clear()
    yield* script.pipe(Logger.withMinimumLogLevel(LogLevel.None), Effect.timeout(longestSurvey), Effect.exit)
    const byName = new Map(found.map(({ fields, step }) => [step, { step, fields }]))
    byName.delete(first.step)
    const { fields, step } = first
    return yield* byName.size === 0 ? first : new DeployConflict({ step, fields, others: [...byName.values()] })
  })

export const runScript = <A, E, R>(
  script: Effect.Effect<A, E, R>,
  options: Options
): Effect.Effect<
  A,
  E | DeployError | JournalError | ProviderError,
  Exclude<R, Deploy | Journal.Journal> | Provider.Provider
> =>
  Effect.gen(function* () {
    const run = (yield* Tag)[RunKey]
    const stop = yield* Deferred.make<void>()
    const own = script.pipe(
      Effect.provideService(Provider.Provider, run.scriptProvider),
      Effect.provideService(Stop, stop)
    )
    const result = yield* Effect.catchAll(Effect.raceFirst(own, Deferred.await(stop)), (error) =>
      error instanceof DeployConflict
        ? (withOthers(run, error, own) as Effect.Effect<never, E>)
        : Effect.fail(run.abis.explain(error))
    )
    return run.batch.calls.size > 0 ? yield* publish(run) : (result as A)
  }).pipe(Effect.provide(Layer.scopedContext(open(options)))) as never
