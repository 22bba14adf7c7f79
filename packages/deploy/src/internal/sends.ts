// A step is any Effect, so the Submitter is where a run sees its sends.
import type { Hex } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import type { Journal, Submitter } from "@effect-web3/send"
import { InvalidRequest } from "@effect-web3/transaction"
import { Context, Effect } from "effect"

/** The names whose work the current fiber is part of, outermost first. */
export class Within extends Context.Reference<Within>()("@effect-web3/deploy/Within", {
  defaultValue: (): ReadonlyArray<string> => []
}) {}

const prefix = "effect-web3/deploy/"

/** The `once` key of a name's first attempt, its second, and so on. */
export const keyOf = (name: string, attempt: number): string => `${prefix}${attempt}/${name}`

interface Settings {
  readonly chainId: number
  readonly journal: Journal.Journal
  /** Set in a dry run, which is on a fork. Any other Provider may be the real chain. */
  readonly onlyThrough: Provider.Provider | undefined
  readonly onSigned: (name: string, hash: Hex) => Effect.Effect<void>
}

/** Why a step's send could not be recorded. */
const problemOf = (order: Submitter.Order, { chainId, journal }: Settings): string | undefined => {
  if (!order.key?.startsWith(prefix))
    return "has a `once` key of its own, under which it cannot be recorded. Remove it."
  if (order.chainId !== chainId) return `sends on another chain than ${chainId}, whose records these are.`
  if (order.journal !== journal) return "has a Journal of its own, in which it cannot be recorded. Remove it."
  return undefined
}

const unnamedSend = Effect.logWarning(
  "A send outside Deploy.step is made again on every run, and is neither recorded nor counted."
)

/** Refuses the sends that a run could not answer for, and reports the others. */
export const supervise = (settings: Settings): Effect.Effect<Submitter.Wrapper> =>
  Effect.map(Effect.cached(unnamedSend), (warnOnce) => {
    const reported = new Set<Hex>()
    return (next) => (order) =>
      Effect.gen(function* () {
        const { onlyThrough } = settings
        if (onlyThrough !== undefined && (yield* Provider.Provider) !== onlyThrough) {
          const problem =
            "A dry run sends only through its own Provider, and the script has made another. Remove that one."
          return yield* new InvalidRequest({ field: "Provider", problem })
        }
        const name = (yield* Within).at(-1)
        if (name === undefined)
          return yield* Effect.zipRight(order.key === undefined ? warnOnce : Effect.void, next(order))
        const problem = problemOf(order, settings)
        if (problem !== undefined) return yield* new InvalidRequest({ field: "step", problem: `"${name}" ${problem}` })
        const onSigned = (hash: Hex) =>
          Effect.suspend(() => (reported.size < reported.add(hash).size ? settings.onSigned(name, hash) : Effect.void))
        return yield* next({ ...order, onSigned })
      })
  })
