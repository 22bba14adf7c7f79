// A step is any Effect, so the Submitter is where a run sees its sends.
import type { Hex } from "@effect-web3/primitives"
import { Provider } from "@effect-web3/provider"
import type { Submitter } from "@effect-web3/send"
import { InvalidRequest } from "@effect-web3/transaction"
import { Effect } from "effect"
import { CurrentSafe, type RunState, stopScript, Within } from "./state.js"

const prefix = "effect-web3/deploy/"

/** The `once` key of a name's first attempt, its second, and so on. Under the others nothing is signed. */
export const keyOf = (name: string, attempt: number | "compare" | "safe"): string => `${prefix}${attempt}/${name}`

/** Why a step's send could not be recorded. */
const problemOf = (order: Submitter.Order, { chainId, earlier }: RunState): string | undefined => {
  if (!order.key?.startsWith(prefix))
    return "has a `once` key of its own, under which it cannot be recorded. Remove it."
  if (order.chainId !== chainId) return `sends on another chain than ${chainId}, whose records these are.`
  if (order.journal !== earlier.journal) return "has a Journal of its own, in which it cannot be recorded. Remove it."
  return undefined
}

const unnamedSend = Effect.logWarning(
  "A send outside Deploy.step is made again on every run, and is neither recorded nor counted."
)

const refuse = (field: string, problem: string): Effect.Effect<never, InvalidRequest> =>
  Effect.fail(new InvalidRequest({ field, problem }))

const checkUnnamed = (run: RunState): Effect.Effect<void, InvalidRequest> =>
  Effect.gen(function* () {
    if ((yield* CurrentSafe) !== undefined) return yield* refuse("step", "A Safe's send needs a name: use Deploy.step")
    if (run.batch.calls.size === 0) return
    yield* stopScript
    return yield* refuse("step", "This send may depend on what the Safe has yet to do")
  })

const describe = (run: RunState, { content: { data, to, value }, method }: Submitter.Order): string => {
  const [name] = [...run.store.records].find(([, record]) => record.kind === "contract" && record.address === to) ?? []
  const call = run.abis.describeCall(name ?? to ?? "new", data, method?.selected)
  return value === 0n ? call : data === "0x" ? `${value} wei to ${call}` : `${call} with ${value} wei`
}

/** Refuses the sends that a run could not answer for, and reports the others. */
export const supervise = (run: RunState): Effect.Effect<Submitter.Wrapper> =>
  Effect.map(Effect.cached(unnamedSend), (warnOnce) => {
    const reported = new Set<Hex>()
    return (next) => (order) =>
      Effect.gen(function* () {
        if (run.conflicts !== undefined) return yield* refuse("step", "Nothing is sent after a conflict")
        const isInRunJournal = order.journal === run.earlier.journal
        // A dry run is on a fork. Any other Provider may be the real chain.
        if (run.isDry && isInRunJournal && ![run.provider, run.scriptProvider].includes(yield* Provider.Provider)) {
          const problem =
            "A dry run sends only through its own Provider, and the script has made another. Remove that one."
          return yield* refuse("Provider", problem)
        }
        if (order.method) run.abis.addErrorsOf(order.method)
        const name = (yield* Within).at(-1)
        if (name === undefined) {
          yield* checkUnnamed(run)
          if (order.key === undefined) yield* warnOnce
          if (isInRunJournal) yield* run.earlier.admit(order)
          return yield* next(order)
        }
        const problem = problemOf(order, run)
        if (problem !== undefined) return yield* refuse("step", `"${name}" ${problem}`)
        run.descriptions.set(name, describe(run, order))
        yield* run.earlier.admit(order)
        const onSigned = (hash: Hex) =>
          Effect.suspend(() =>
            reported.size < reported.add(hash).size ? run.report({ _tag: "Sent", name, hash }) : Effect.void
          )
        return yield* next({ ...order, onSigned })
      })
  })
