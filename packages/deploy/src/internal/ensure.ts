import { inspect, isDeepStrictEqual } from "node:util"
import { Provider } from "@effect-web3/provider"
import { Effect, Equal, Predicate } from "effect"
import { DeployError } from "../Errors.js"
import { conflict, invalid, named } from "./named.js"
import type { Run } from "./state.js"
import { perform, recordIfExecuted, recordIfMined, type Step, type Work } from "./step.js"

/** A state that the chain is to have, and how to bring it about. */
export interface Goal<A, E, R, E2, R2> {
  readonly read: Effect.Effect<A, E, R>
  /** Arrays and structs are compared by their members, and hex in any letter case. */
  readonly equals: NoInfer<A>
  /** One send, as for a step. */
  readonly otherwise: Effect.Effect<unknown, E2, R2>
}

const plain = (value: unknown): unknown => {
  if (typeof value === "string") return /^0x[0-9a-f]*$/i.test(value) ? value.toLowerCase() : value
  if (Number.isInteger(value)) return BigInt(value as number)
  if (Array.isArray(value)) return value.map(plain)
  if (!Predicate.isRecord(value) || Object.getPrototypeOf(value) !== Object.prototype) return value
  return Object.fromEntries(Object.entries(value).map(([key, member]) => [key, plain(member)]))
}

const isSame = (a: unknown, b: unknown): boolean => Equal.equals(a, b) || isDeepStrictEqual(plain(a), plain(b))

/** Sends only if the chain is not as it should be, and then checks that it is. */
export const converge = <A, E, R, E2, R2>(
  run: Run,
  name: string,
  { equals, otherwise, read }: Goal<A, E, R, E2, R2>
): Work<void, E | E2, R | R2> =>
  Effect.gen(function* () {
    const before = run.store.records.get(name)
    if (before?.kind === "contract") return yield* conflict(run, name, ["kind"])
    if (run.conflicts !== undefined) return
    const current = Effect.provideService(read, Provider.Provider, run.scriptProvider)
    yield* recordIfMined(run, name)
    const isInEffect = isSame(yield* current, equals)
    yield* recordIfExecuted(run, name, isInEffect)
    if (isInEffect) {
      const record = run.store.records.get(name)
      return yield* record === before ? run.report({ _tag: "Skipped", name, record }) : Effect.void
    }
    yield* perform(run, name, otherwise, { mayReplaceProposal: true })
    const found = yield* current
    if (isSame(found, equals)) return
    const message = `After its send, "${name}" reads ${inspect(found)} and not ${inspect(equals)}. Mend the script, or each run will send again.`
    return yield* new DeployError({ reason: "NotEnsured", message })
  })

export const ensure = <A, E, R, E2, R2>(name: string, goal: Goal<A, E, R, E2, R2>): Step<E | E2, R | R2> =>
  named("web3.deploy.ensure", name, (run) =>
    // The command runs a script without checking its types.
    Effect.isEffect(goal?.read) && Effect.isEffect(goal.otherwise) && "equals" in goal
      ? converge(run, name, goal)
      : Effect.fail(
          invalid(`"${name}" needs { read, equals, otherwise }, of which the first and the last are Effects.`)
        )
  ) as never
