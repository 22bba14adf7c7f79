// Opens a run.
import { Provider, type ProviderError } from "@effect-web3/provider"
import { Journal, type JournalError, Send, Submitter } from "@effect-web3/send"
import { Context, Effect, Metric, Option, type Scope } from "effect"
import { DeployError } from "../Errors.js"
import { KnownAbis } from "./abis.js"
import { EarlierSends } from "./earlierSends.js"
import { discardBatchFiles } from "./safe/batchFile.js"
import { keyOf, supervise } from "./sends.js"
import { type Batch, CurrentSafe, type Deploy, type Progress, RunKey, type RunState, stopScript, Tag } from "./state.js"
import { inMemory, onFiles, type Store } from "./store.js"

/** Where the records are. */
export interface Location {
  /** Default: `deployments`. */
  readonly directory?: string | undefined
}

/** The options of `run` and `layer`. */
export interface Options extends Location {
  /** Names to do again, though they are recorded. */
  readonly redo?: ReadonlyArray<string> | undefined
  /** Recorded contracts to accept as they are, though their artifacts have changed. The records remember it. */
  readonly keep?: ReadonlyArray<string> | undefined
  readonly onProgress?: ((progress: Progress) => Effect.Effect<void>) | undefined
  /**
   * With `false`, the records are read and nothing is written. Sends still go out, so it is for a fork or a test. One
   * through any other Provider than the run's is refused.
   */
  readonly persist?: boolean | undefined
}

export const directoryOf = ({ directory = "deployments" }: Location): string => directory

const outcomes = Metric.frequency("web3_deploy_steps_total", { description: "Deploy steps, by what happened to them" })

const readsState = /^eth_(call|estimateGas|simulateV1|getBalance|getCode|getStorageAt|getProof)$/

/** While a batch waits, a read inside `viaSafe` sees its effects, and any other ends the script: it may depend on them. */
const awareOf = (batch: Batch, provider: Provider.Provider): Provider.Provider => ({
  ...provider,
  request: (method, params) =>
    Effect.flatMap(CurrentSafe, (safe) => {
      if (batch.calls.size === 0 || !readsState.test(method)) return provider.request(method, params)
      return safe ? batch.fork!.request(method, params) : Effect.zipRight(stopScript, provider.request(method, params))
    })
})

const requireKnown = (store: Store, verb: string, name: string): Effect.Effect<void, DeployError | JournalError> =>
  Effect.gen(function* () {
    if (store.records.has(name) || store.proposals.has(name) || store.voided.includes(name)) return
    if (Option.isSome(yield* Effect.provideService(Send.status(keyOf(name, 0)), Journal.Journal, store.journal))) return
    const known = [...store.records.keys()].join(", ") || "none"
    const message = `There is no ${JSON.stringify(name)} to ${verb}. The recorded names are: ${known}.`
    return yield* new DeployError({ reason: "NotRecorded", message })
  })

const warnOfUnreached = ({ unreached }: EarlierSends): Effect.Effect<void> =>
  Effect.forEach(
    unreached,
    ({ nonce, versions }) =>
      Effect.logWarning(
        `An earlier run signed ${versions.at(-1)?.hash ?? "a send"} with nonce ${nonce}. This run did not ask for it, and did not broadcast it. If a node has it, it may be mined all the same.`
      ),
    { discard: true }
  )

const requireOutermost = (chainId: number): Effect.Effect<void, DeployError> =>
  Effect.gen(function* () {
    const outer = Option.getOrUndefined(yield* Effect.serviceOption(Tag))
    // Inside a dry run, this one would write a fork's addresses into real records, or send on a real chain.
    if (outer && (outer.chainId === chainId || outer[RunKey].isDry)) {
      return yield* new DeployError({
        reason: "Invalid",
        message: "Deploy.layer is used inside another run. Remove it: the command provides one, and takes --directory."
      })
    }
  })

const checkNames = (
  store: Store,
  redo: ReadonlySet<string>,
  keep: ReadonlySet<string>
): Effect.Effect<void, DeployError | JournalError> =>
  Effect.gen(function* () {
    for (const name of redo) yield* requireKnown(store, "redo", name)
    for (const name of keep) {
      yield* requireKnown(store, "keep", name)
      const message = `${JSON.stringify(name)} is both to be kept and to be done again. Choose one.`
      if (redo.has(name)) return yield* new DeployError({ reason: "Invalid", message })
    }
  })

type Settings = Pick<RunState, "chainId" | "directory" | "isDry" | "scope" | "store" | "provider" | "redo" | "keep">

const makeState = (settings: Settings, onProgress: Options["onProgress"]): RunState => {
  const { provider, store } = settings
  const batch: Batch = { calls: new Map(), fork: undefined, forkedAt: undefined, lock: Effect.unsafeMakeSemaphore(1) }
  const state: RunState = {
    ...settings,
    earlier: new EarlierSends(store.journal, provider),
    scriptProvider: awareOf(batch, provider),
    report: (progress) =>
      Effect.suspend(() =>
        state.conflicts === undefined
          ? Effect.zipRight(Metric.update(outcomes, progress._tag), onProgress?.(progress) ?? Effect.void)
          : Effect.void
      ),
    locks: new Map(),
    abis: new KnownAbis(),
    descriptions: new Map(),
    builds: new Map(),
    batch,
    conflicts: undefined
  }
  return state
}

export const open = (
  options: Options
): Effect.Effect<
  Context.Context<Deploy | Journal.Journal>,
  DeployError | JournalError | ProviderError,
  Provider.Provider | Scope.Scope
> =>
  Effect.gen(function* () {
    const provider = yield* Provider.Provider
    const chainId = yield* provider.chainId
    yield* requireOutermost(chainId)
    const isDry = options.persist === false
    const [redo, keep] = [new Set(options.redo), new Set(options.keep)]
    const directory = directoryOf(options)
    const store = yield* (isDry ? inMemory : onFiles)(directory, chainId, redo)
    yield* checkNames(store, redo, keep)
    if (!isDry) yield* discardBatchFiles(directory, chainId)

    const scope = yield* Effect.scope
    const state = makeState({ chainId, directory, isDry, scope, store, provider, redo, keep }, options.onProgress)
    yield* Effect.addFinalizer(() => warnOfUnreached(state.earlier))
    yield* Effect.forEach(store.voided, (name) => state.report({ _tag: "Voided", name }))

    const run = Object.assign(state, { supervisor: yield* supervise(state) })
    return Context.make(Tag, { chainId, [RunKey]: run }).pipe(
      Context.add(Journal.Journal, run.earlier.journal),
      Context.add(Submitter.Wrappers, [run.supervisor])
    )
  })
